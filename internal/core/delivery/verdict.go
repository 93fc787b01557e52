package delivery

import (
	"fmt"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Run is where a payload ran. It has the fields of client.Run.
type Run struct {
	Height    int64
	TxID      string
	Codespace string
	Code      uint32
}

// Findings are what a node knows of a payload's runs.
type Findings struct {
	// Run is nil if none was found.
	Run *Run
	// Receipts and Index are set if the receipts of other txIDs, and the ordinary transactions, could be searched.
	Receipts, Index bool
	// SequenceFree is set if the payload has a sequence, and that is still unused.
	SequenceFree bool
}

// uncertain reports whether a payload may have run although its own receipt says not, and no run was found.
// A used nonce may be its own, from a run that has been pruned or is not indexed yet. Otherwise one that is
// bound would have left a receipt, and any other an entry in the index.
func (f Findings) uncertain(receipt types.Receipt, bound bool) bool {
	if f.Run != nil || f.SequenceFree {
		return false
	}
	return NonceUsed(receipt) || !f.Receipts || !bound && !f.Index
}

// NonceUsed reports whether a payload was rejected because its sequence or nonce was not free.
func NonceUsed(receipt types.Receipt) bool {
	return receipt.Codespace == types.ModuleName && receipt.Code == types.ErrPayloadUsed.ABCICode()
}

// expireUnseen ends a transaction that has no receipt at or after its expiry height.
func (m *Machine) expireUnseen() Output {
	receipt := &m.Result.Receipt
	switch {
	case receipt.Status != types.StatusPending:
		// The outcome was seen, and the node has pruned it before the refund was.
	case receipt.BytesPaid > 0 || m.Height >= m.Header.ExpiryHeight+m.Retention:
		m.pruned = true
	case m.Header.Blind():
		receipt.Status, receipt.Settled = types.StatusMissed, true
		receipt.Codespace, receipt.Code = types.ModuleName, types.ErrUncharged.ABCICode()
	default:
		// No bundle has paid, so no escrow was opened and the chain never had a receipt.
		receipt.Status, receipt.Settled = types.StatusExpired, true
		receipt.Codespace, receipt.Code = types.ModuleName, types.ErrExpired.ABCICode()
	}
	m.reckonPrivacy()
	return m.finish()
}

func (m *Machine) finish() Output {
	if m.Result.Receipt.Status.Ran() {
		return m.stop(m.verdict())
	}
	return m.output(Output{Action: Search})
}

// Searched takes what the node knows of other runs, and ends the delivery.
func (m *Machine) Searched(findings Findings) Output {
	m.Result.Elsewhere = findings.Run
	m.Result.MayHaveRun = findings.Run == nil && m.pruned || findings.uncertain(m.Result.Receipt, m.Bound)
	return m.stop(m.verdict())
}

// verdict is nil if the payload was executed. The caller adds the chain's own error to ErrNotExecuted.
func (m *Machine) verdict() error {
	result := m.Result
	switch {
	case result.MayHaveRun && m.pruned:
		return fmt.Errorf("%w, as it has pruned the receipts of that height; ask an archive node", ErrMayHaveRun)
	case result.MayHaveRun:
		return fmt.Errorf("%w: this txID is %s, but the payload may have landed another way; "+
			"look its hash up on a node with a transaction index before you send it again", ErrMayHaveRun, result.Receipt.Status.Name())
	case result.Elsewhere == nil && result.Receipt.Status == types.StatusExecuted:
		return nil
	case result.Elsewhere != nil && result.Elsewhere.Code == 0:
		return nil
	}
	return ErrNotExecuted
}
