package types

import (
	"errors"
	"math"
	"slices"
	"strings"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// DefaultGenesis has the default params and nothing else.
func DefaultGenesis() *GenesisState { return &GenesisState{Params: DefaultParams()} }

// Validate checks all that needs no other module. InitGenesis checks addresses and the module's balance.
func (g *GenesisState) Validate() error {
	if err := g.Params.Validate(); err != nil {
		return err
	}
	if !validCoins(g.Owed) {
		return ErrGenesis.Wrap("owed is not a valid list of coins")
	}
	if g.GasDebt > 2*maxGas {
		return ErrGenesis.Wrap("gas_debt is more than any payload can leave")
	}
	operators := map[string]bool{}
	for _, r := range g.Ingresses {
		if err := r.Validate(); err != nil {
			return ErrGenesis.Wrapf("ingress of %s: %v", r.Operator, err)
		}
		if operators[r.Operator] {
			return ErrGenesis.Wrapf("%s has two ingresses", r.Operator)
		}
		operators[r.Operator] = true
	}
	seen := map[Hash]bool{}
	for _, tx := range g.Transactions {
		id, err := ParseHash(tx.Record.Receipt.TxID)
		if err == nil && (seen[id] || id.String() != tx.Record.Receipt.TxID) {
			err = errors.New("its txID is repeated or not in upper case")
		}
		if err == nil {
			err = tx.validate()
		}
		if err != nil {
			return ErrGenesis.Wrapf("transaction %.64s: %v", tx.Record.Receipt.TxID, err)
		}
		seen[id] = true
	}
	return g.validateDeposits()
}

func (g *GenesisState) validateDeposits() error {
	payers := map[string]bool{}
	for _, deposit := range g.Deposits {
		if err := deposit.validate(); err != nil {
			return ErrGenesis.Wrapf("deposit of %.100s: %v", deposit.Payer, err)
		}
		// Bech32 has a spelling in upper case too.
		payer := strings.ToLower(deposit.Payer)
		if payers[payer] {
			return ErrGenesis.Wrapf("%.100s has two deposits", deposit.Payer)
		}
		payers[payer] = true
	}
	for _, payment := range g.DepositPayments {
		if len(payment.Digest) != len(Hash{}) || payment.ExpiryHeight < 1 {
			return ErrGenesis.Wrap("a deposit payment needs a digest of 32 bytes and an expiry_height")
		}
	}
	if g.EarliestWithdrawal < 0 {
		return ErrGenesis.Wrap("earliest_withdrawal is negative")
	}
	return nil
}

func (d *Deposit) validate() error {
	switch {
	case d.Payer == "":
		return errors.New("it names no payer")
	case !validCoins(d.Locked):
		return errors.New("locked is not a valid list of coins")
	case !validCoins(d.Unclaimed):
		return errors.New("unclaimed is not a valid list of coins")
	}
	for _, withdrawal := range d.Withdrawals {
		if !validCoins(sdk.Coins{withdrawal.Amount}) || withdrawal.DueHeight < 1 {
			return errors.New("a withdrawal needs a positive amount and a due_height")
		}
	}
	return nil
}

func validCoins(coins sdk.Coins) bool { return !coins.IsAnyNil() && coins.Validate() == nil }

func (tx *GenesisTransaction) validate() error {
	record, receipt := &tx.Record, &tx.Record.Receipt
	pending := receipt.Status == StatusPending
	switch {
	case receipt.Status < StatusPending || receipt.Status > StatusMissed:
		return errors.New("unknown status")
	case receipt.Blind && !receipt.Settled:
		return errors.New("a blind transaction is always settled")
	case !receipt.Blind && (receipt.Placed || record.DepositPaid || receipt.Status == StatusMissed):
		return errors.New("only a blind transaction is placed, is missed or has deposit_paid")
	case receipt.FeePaid.Validate() != nil:
		return errors.New("fee_paid is not a valid coin")
	case receipt.Settled != (record.Escrow == nil) || pending && receipt.Settled:
		return errors.New("it must have an escrow until it is final and settled, and none after")
	case record.Escrow != nil && !record.Escrow.valid():
		return errors.New("its escrow is not valid")
	case record.ClosedEscrow != nil && (!receipt.Settled || !record.ClosedEscrow.valid() || !record.ClosedEscrow.Remaining.IsZero()):
		return errors.New("a closed_escrow must be valid and empty, and belong to a settled transaction")
	case pending != (record.Assembly != nil) || !pending && len(tx.Batches) > 0:
		return errors.New("it must have an assembly while it is pending, and no symbols after")
	case record.DueHeight < 0 || record.DueHeight == 0 && (!pending || len(record.Assembly.Attempts) == 0):
		return errors.New("it has no due_height")
	case !pending && receipt.PayloadHash != "":
		_, err := ParseHash(receipt.PayloadHash)
		return err
	case pending:
		return tx.validateAssembly()
	}
	return nil
}

func (e *Escrow) valid() bool {
	return !e.Remaining.IsNil() && !e.Remaining.IsNegative() && len(e.PaidBundles)%paidDigestSize == 0
}

func (tx *GenesisTransaction) validateAssembly() error {
	a := tx.Record.Assembly
	shape := coding.Shape{Threshold: int(tx.Record.Receipt.SymbolsNeeded), SymbolSize: int(a.SymbolSize)}
	if err := shape.Validate(); err != nil {
		return err
	}
	symbols := 0
	for _, batch := range tx.Batches {
		if len(batch) == 0 || len(batch)%shape.SymbolSize != 0 {
			return errors.New("a batch is not whole symbols")
		}
		symbols += len(batch) / shape.SymbolSize
	}
	if len(a.Commitment) != len(coding.Commitment{}) || int(a.Batches) != len(tx.Batches) || symbols != len(a.Indices) ||
		len(slices.Compact(slices.Sorted(slices.Values(a.Indices)))) != symbols {
		return errors.New("its assembly does not match its batches")
	}
	if a.DecodingSpent > math.MaxInt64 {
		return errors.New("its decoding_spent is out of range")
	}
	for i, attempt := range a.Attempts {
		if int(attempt.Symbols) > symbols || i > 0 && attempt.Height <= a.Attempts[i-1].Height {
			return errors.New("its attempts are out of order or name symbols that it lacks")
		}
	}
	return nil
}
