package driver_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// model is docs/protocol.md as a program. It is written from that page alone and calls none of the
// module's code, so where it parts from the chain, the page or the chain is wrong.
// It is told only who owns each lane, what each commit says, and how much gas each payload used.
type model struct {
	height int64
	// params are those in force. tables has those of each vote height that is still open.
	params types.Params
	tables map[int64]types.Params

	txs      map[string]*modelTx
	queue    []modelAttempt
	balances map[string]int64
	deposits map[string]*modelDeposit
	returns  map[modelReturn]bool
	// depositDigests has the expiry height of each bundle that a deposit has paid for.
	depositDigests     map[string]int64
	earliestWithdrawal int64
	gasDebt            int64
	// nonces has the payloads that x/auth knows to have run.
	nonces map[*modelPayload]bool

	// collected and events are the fee collector's income and EndBlock's events, in this block.
	collected int64
	events    []string

	gasReport func(txID string) modelGasReport
	seen      modelCounts
}

// story is what the test knows of a transaction. Accounts are raw addresses, and id is in upper-case hex.
type story struct {
	id      string
	payer   string
	header  types.Header
	maxFee  int64
	payload *modelPayload
	// secondSignature, if there is one, is as good as the header's.
	secondSignature []byte
}

func (s *story) threshold() int { return int(s.header.Threshold) }

// carried is a bundle in a vote.
type carried struct {
	*story
	types.Bundle
	digest string
	owner  string
	// resigned says that its group has the payer's second signature, and so other header bytes.
	resigned bool
	// forged says that none of its symbols is the payload's.
	forged bool
}

// modelReceipt is the part of a receipt that the page determines.
type modelReceipt struct {
	Status          types.Status
	InclusionHeight int64
	ExecutionHeight int64
	// Code is 0 unless the page names the error.
	Code        uint32
	UsedGas     bool
	SymbolsHeld int
	Lanes       []uint32
	BytesPaid   int64
	FeePaid     int64
	Settled     bool
}

// modelTx is a record.
type modelTx struct {
	*story
	modelReceipt
	escrow        int64
	escrowDigests map[string]bool

	// indices are in the order of their arrival.
	indices []uint32
	forged  map[uint32]bool
	batches int64
	// grewHeight is the last block that added symbols.
	grewHeight int64
	// attempts counts those ever queued, and triesCost is what the tries so far have cost.
	attempts  int
	triesCost int64

	// closeHeight is 0 while a queued attempt holds the expiry back. pruneHeight is 0 until settlement.
	closeHeight int64
	pruneHeight int64
}

// modelBlock is all that goes into a block.
type modelBlock struct {
	bundles  []carried
	commit   modelCommit
	ordinary []modelAction
	// enacted is what governance makes the params, after the module's EndBlock.
	enacted *types.Params
}

// newModel starts after a height at which the params were as they had always been.
func newModel(height int64, params types.Params, seen modelCounts) *model {
	return &model{
		height:         height,
		params:         params,
		tables:         map[int64]types.Params{height: params, height + 1: params},
		txs:            map[string]*modelTx{},
		balances:       map[string]int64{},
		deposits:       map[string]*modelDeposit{},
		returns:        map[modelReturn]bool{},
		depositDigests: map[string]int64{},
		nonces:         map[*modelPayload]bool{},
		seen:           seen,
	}
}

// apply runs the next block, and says which of its ordinary transactions succeed.
func (m *model) apply(block modelBlock) (succeeded []bool) {
	m.height++
	m.collected = 0
	m.events = nil
	table := m.tables[m.height-1]

	laneFees := map[string]int64{}
	m.runHead(table, block, laneFees)
	m.chargeBundles(table, block.bundles, laneFees)
	for _, action := range block.ordinary {
		succeeded = append(succeeded, m.runOrdinary(action))
	}

	m.payOwners(table, laneFees)
	m.workOnQueue()
	m.closeEscrows()
	m.returnWithdrawals()
	m.pruneRecords()
	m.pruneDigests()

	delete(m.tables, m.height-1)
	m.tables[m.height+1] = m.params
	if block.enacted != nil {
		m.enact(*block.enacted)
	}
	return succeeded
}

// reimport is an export and an import, which lose x/auth's unordered nonces and derive the queues anew.
func (m *model) reimport() {
	m.seen.addIf(len(m.queue) > 0, "chain: imported with attempts queued")
	m.seen.addIf(len(m.depositDigests) > 0, "chain: imported with a deposit's digests")
	clear(m.nonces)
	m.rebuildReturns()
}

func (m *model) enact(params types.Params) {
	m.seen.add("params: changed")
	if params.MaxLifetime < m.params.MaxLifetime {
		m.earliestWithdrawal = m.withdrawalDueHeight()
	}
	m.params = params
}

// due lists the records whose height, if they have one, has come, in the order of that height and then their txID.
func (m *model) due(height func(*modelTx) int64) []*modelTx {
	txs := slices.DeleteFunc(slices.Collect(maps.Values(m.txs)), func(tx *modelTx) bool {
		return height(tx) == 0 || height(tx) > m.height
	})
	slices.SortFunc(txs, func(a, b *modelTx) int {
		return cmp.Or(cmp.Compare(height(a), height(b)), cmp.Compare(a.id, b.id))
	})
	return txs
}

func (m *model) closeEscrows() {
	const batchesPerClosing = 4
	var counted int64
	for _, tx := range m.due(func(tx *modelTx) int64 { return tx.closeHeight }) {
		if counted >= int64(m.params.MaxBlockClosings) {
			m.seen.add("closing: carried over")
			return
		}
		counted++
		switch {
		case tx.Status != types.StatusPending:
			m.settle(tx)
		case m.isQueued(tx):
			m.seen.add("closing: expiry held back")
			tx.closeHeight = 0
		default:
			m.seen.addIf(tx.batches >= batchesPerClosing, "closing: counted for its batches")
			counted += tx.batches / batchesPerClosing
			m.decide(tx, types.StatusExpired, codeExpired)
			m.settle(tx)
		}
	}
}

func (m *model) decide(tx *modelTx, status types.Status, code uint32) {
	m.seen.add(status.String())
	tx.Status = status
	tx.Code = code
	tx.ExecutionHeight = m.height
	m.events = append(m.events, fmt.Sprint("EventDecided ", tx.id, " ", status))
}

func (m *model) settle(tx *modelTx) {
	m.events = append(m.events, fmt.Sprint("EventSettled ", tx.id))
	m.balances[tx.payer] += tx.escrow
	tx.escrow = 0
	tx.Settled = true
	tx.closeHeight = 0
	tx.pruneHeight = max(tx.header.ExpiryHeight, m.height) + int64(m.params.ReceiptRetention)
}

func (m *model) pruneRecords() {
	for deleted, tx := range m.due(func(tx *modelTx) int64 { return tx.pruneHeight }) {
		if deleted >= int(m.params.MaxBlockPrunings) {
			m.seen.add("pruning: carried over")
			return
		}
		delete(m.txs, tx.id)
	}
}

func (m *model) pruneDigests() {
	const digestsPerPruning = 4
	digests := slices.SortedFunc(maps.Keys(m.depositDigests), func(a, b string) int {
		return cmp.Or(cmp.Compare(m.depositDigests[a], m.depositDigests[b]), cmp.Compare(a, b))
	})
	for deleted, digest := range digests {
		if m.depositDigests[digest] >= m.height {
			return
		}
		if deleted >= digestsPerPruning*int(m.params.MaxBlockPrunings) {
			m.seen.add("pruning: digests carried over")
			return
		}
		delete(m.depositDigests, digest)
	}
}

// held is what the module's account must hold.
func (m *model) held() (total int64) {
	for _, tx := range m.txs {
		total += tx.escrow
	}
	for _, deposit := range m.deposits {
		total += deposit.total()
	}
	return total
}

func (m *model) isEmpty() bool {
	return m.gasDebt == 0 && len(m.txs) == 0 && len(m.returns) == 0 && len(m.depositDigests) == 0 && m.held() == 0
}

// modelCounts says how often each case has come up.
type modelCounts map[string]int

func (c modelCounts) add(name string) { c[name]++ }

func (c modelCounts) addIf(happened bool, name string) {
	if happened {
		c.add(name)
	}
}
