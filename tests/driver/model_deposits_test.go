package driver_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/tests/driver"
)

// This file is the "Deposits" section, and the other messages that move an account's coins.

const (
	pendingWithdrawalLimit = 16
	withdrawalGraceBlocks  = 10
)

type modelDeposit struct {
	Locked int64
	// Withdrawals are oldest first.
	Withdrawals []modelWithdrawal
}

type modelWithdrawal struct {
	Amount    int64
	DueHeight int64
}

func (d *modelDeposit) total() int64 {
	total := d.Locked
	for _, withdrawal := range d.Withdrawals {
		total += withdrawal.Amount
	}
	return total
}

func (m *model) depositOf(account string) *modelDeposit {
	if m.deposits[account] == nil {
		m.deposits[account] = &modelDeposit{}
	}
	return m.deposits[account]
}

type modelVerb int

const (
	verbTransfer modelVerb = iota
	verbLock
	verbWithdraw
)

// modelAction is a message, in an ordinary transaction or in a payload.
type modelAction struct {
	verb      modelVerb
	signer    string
	recipient string
	amount    int64
}

func (m *model) payGasFee(signer string, fee int64) bool {
	if m.balances[signer] < fee {
		return false
	}
	m.balances[signer] -= fee
	m.collected += fee
	return true
}

func (m *model) runOrdinary(action modelAction) bool {
	return m.payGasFee(action.signer, driver.GasFee) && m.act(action)
}

// act runs a message, which changes nothing if it fails.
func (m *model) act(action modelAction) bool {
	if action.verb == verbWithdraw {
		return m.withdraw(action.signer, action.amount)
	}
	if m.balances[action.signer] < action.amount {
		return false
	}
	m.balances[action.signer] -= action.amount
	if action.verb == verbLock {
		m.depositOf(action.signer).Locked += action.amount
	} else {
		m.balances[action.recipient] += action.amount
	}
	return true
}

func (m *model) withdrawalDueHeight() int64 {
	return max(m.height+int64(m.params.MaxLifetime)+withdrawalGraceBlocks, m.earliestWithdrawal)
}

func (m *model) withdraw(account string, amount int64) bool {
	deposit := m.depositOf(account)
	if deposit.Locked < amount {
		m.seen.add("withdrawal: refused, too few locked")
		return false
	}
	if len(deposit.Withdrawals) >= pendingWithdrawalLimit {
		m.seen.add("withdrawal: refused, too many pending")
		return false
	}
	dueHeight := m.withdrawalDueHeight()
	m.seen.addIf(dueHeight > m.height+int64(m.params.MaxLifetime)+withdrawalGraceBlocks, "withdrawal: held to an older lifetime")
	deposit.Locked -= amount
	deposit.Withdrawals = append(deposit.Withdrawals, modelWithdrawal{Amount: amount, DueHeight: dueHeight})
	m.returns[modelReturn{dueHeight, account}] = true
	return true
}

// draw takes an amount that the deposit covers: from the locked coins, and then from the newest withdrawals.
func (m *model) draw(deposit *modelDeposit, amount int64) {
	taken := min(amount, deposit.Locked)
	deposit.Locked -= taken
	amount -= taken
	for amount > 0 {
		newest := len(deposit.Withdrawals) - 1
		if deposit.Withdrawals[newest].Amount > amount {
			m.seen.addIf(newest > 0, "withdrawal: the newest of several drawn on")
			deposit.Withdrawals[newest].Amount -= amount
			return
		}
		m.seen.add("withdrawal: used up")
		amount -= deposit.Withdrawals[newest].Amount
		deposit.Withdrawals = deposit.Withdrawals[:newest]
	}
}

// modelReturn is the unit of the withdrawals' budget.
type modelReturn struct {
	dueHeight int64
	account   string
}

// rebuildReturns forgets the pairs whose withdrawals are gone.
func (m *model) rebuildReturns() {
	clear(m.returns)
	for account, deposit := range m.deposits {
		for _, withdrawal := range deposit.Withdrawals {
			m.returns[modelReturn{withdrawal.DueHeight, account}] = true
		}
	}
}

func (m *model) returnWithdrawals() {
	pairs := slices.SortedFunc(maps.Keys(m.returns), func(a, b modelReturn) int {
		return cmp.Or(cmp.Compare(a.dueHeight, b.dueHeight), cmp.Compare(a.account, b.account))
	})
	for counted, due := range pairs {
		if due.dueHeight > m.height {
			return
		}
		if counted >= int(m.params.MaxBlockClosings) {
			m.seen.add("withdrawal: carried over")
			return
		}
		delete(m.returns, due)
		deposit := m.deposits[due.account]
		var pending []modelWithdrawal
		var returned int64
		for _, withdrawal := range deposit.Withdrawals {
			if withdrawal.DueHeight <= m.height {
				returned += withdrawal.Amount
			} else {
				pending = append(pending, withdrawal)
			}
		}
		if returned == 0 {
			m.seen.add("withdrawal: a pair with nothing left")
			continue
		}
		m.seen.add("withdrawal: returned")
		deposit.Withdrawals = pending
		m.balances[due.account] += returned
		m.events = append(m.events, fmt.Sprintf("EventWithdrawn %s %d", sdk.AccAddress(due.account).String(), returned))
	}
}
