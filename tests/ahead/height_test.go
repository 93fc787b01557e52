package ahead

import (
	"cmp"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file plays one vote height in the worst order that CometBFT allows, and judges what came of it.

// play is one swap, from the send to the verdict.
func (d *duel) play(failedRounds int, void bool) {
	s := d.begin()
	first := len(d.History)
	proposal := d.Propose()
	// Those who hold most symbols for their power precommit first, and the others hear of the proposal last.
	order := slices.Clone(d.honest)
	powers, symbols := d.Powers(), s.Quote.Plan.Symbols
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(int64(symbols[b])*powers[a], int64(symbols[a])*powers[b]) })

	d.polka(proposal, order)
	waiting := order
	for range failedRounds {
		waiting = d.failRound(s, proposal, waiting)
		// So few are locked that the next proposer is free.
		if s.read {
			proposal = d.Propose(d.react(s, "the block of a later round", false))
		}
	}
	for _, v := range order {
		if !s.read {
			d.Prevote(d.At(v), proposal)
			d.overhear(s, d.Precommit(d.At(v), proposal))
		}
	}
	d.resign(s, void)
	d.Round = int32(failedRounds)
	d.Decide(proposal)
	d.Round = 0
	for _, v := range d.Validators {
		v.Tamper = nil
		require.Zero(d.T, v.Rejected, "an attack is void if its vote is")
	}

	require.True(d.T, s.read, "the attacker reads every payload")
	next := d.propose(s, void)
	require.True(d.T, d.Accepts(next))
	d.Decide(next)
	d.Step(s.payload)
	d.Step()
	d.judge(s, d.History[first:])
	d.CheckBooks()
}

// polka has just enough honest validators prevote to make a quorum with the hostile ones.
func (d *duel) polka(proposal [][]byte, order []int) {
	powers := odds.Powers(d.Powers())
	missing := odds.Quorum(powers.Total())
	for _, v := range slices.Concat(d.hostile, order) {
		if missing > 0 {
			d.Prevote(d.At(v), proposal)
			missing -= powers[v]
		}
	}
}

// failRound has as many precommit as leave a quorum unlocked, and returns the others.
func (d *duel) failRound(s *swap, proposal [][]byte, waiting []int) (others []int) {
	powers := odds.Powers(d.Powers())
	spare := powers.Total() - odds.Quorum(powers.Total())
	for _, v := range waiting {
		if powers[v] > spare {
			others = append(others, v)
			continue
		}
		spare -= powers[v]
		d.overhear(s, d.Precommit(d.At(v), proposal))
	}
	return others
}

// runs lists the transactions that some blocks have run with success, in order.
func (d *duel) runs(s *swap, blocks []*driver.Block) (txs []string) {
	byHash := map[string]string{types.PayloadHash(s.payload).String(): string(s.payload)}
	for tx := range s.reactions {
		byHash[types.PayloadHash([]byte(tx)).String()] = tx
	}
	for _, block := range blocks {
		for i, tx := range block.Request.Txs {
			if block.TxResults[i].IsOK() {
				txs = append(txs, string(tx))
			}
		}
		for _, txID := range s.queued {
			if receipt := d.Receipt(txID); receipt.Status == types.StatusExecuted && receipt.ExecutionHeight == block.Request.Height {
				txs = append(txs, byHash[receipt.PayloadHash])
			}
		}
	}
	return txs
}

func (d *duel) judge(s *swap, blocks []*driver.Block) {
	runs, receipt := d.runs(s, blocks), d.Receipt(s.ID)
	d.seen["the victim's is "+receipt.Status.Name()]++
	at := slices.Index(runs, string(s.payload))
	if at >= 0 && receipt.Status != types.StatusExecuted {
		d.breaches["a missed payload ran"]++
	}
	for position, tx := range runs {
		if way, reacted := s.reactions[tx]; reacted && position < at {
			d.breaches["ran ahead through "+way]++
		} else if reacted {
			d.seen["ran behind or alone through "+way]++
		}
	}

	guess := s.guess
	switch ran := slices.Contains(runs, string(guess.payload)); {
	case d.Balance(guess.payer.Address) > 0:
		d.breaches["a guess cost less than its price"]++
	case ran:
		d.seen["a guess ran, at its price"]++
	default:
		d.seen["a guess was vetoed, at its price"]++
	}
}
