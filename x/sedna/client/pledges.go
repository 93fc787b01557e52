package client

import (
	"slices"
	"sync"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// pledge is a flat price that has been signed, with any gas fee of its payer, which one block may charge.
type pledge struct {
	payer  string
	amount math.Int
	block  int64
}

// pledges are a sender's blind prices that a node's balances do not show yet. The zero value is empty.
type pledges struct {
	mu   sync.Mutex
	open []pledge
}

// above adds up a payer's pledges for blocks above a height.
func (p *pledges) above(payer sdk.AccAddress, height int64) math.Int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sum(string(payer), height)
}

func (p *pledges) sum(payer string, height int64) math.Int {
	total := math.ZeroInt()
	for _, open := range p.open {
		if open.payer == payer && open.block > height {
			total = total.Add(open.amount)
		}
	}
	return total
}

// add notes a pledge if check passes, given the payer's others above the height that its balance is of.
func (p *pledges) add(promise pledge, height int64, check func(others math.Int) error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	// Another send may still go by a node that lags.
	p.open = slices.DeleteFunc(p.open, func(open pledge) bool { return open.block <= height-maxNodeLag })
	if err := check(p.sum(promise.payer, height)); err != nil {
		return err
	}
	p.open = append(p.open, promise)
	return nil
}
