// Package ahead plays an attacker who reads blind payloads from precommits and then tries to run ahead of them.
// It holds the hostile share, decides who hears of a proposal when, and makes every proposal that it may.
package ahead

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const outbid = 100_000

var sink = sdk.AccAddress("sink________________")

// duel is one chain, with an attacker on it.
type duel struct {
	*driver.Chain
	random          *rand.Rand
	victim, thief   *driver.Account
	hostile, honest []int
	guesses         int
	// seen counts what has happened, and breaches each way in which the promise was broken.
	seen, breaches map[string]int
}

// swap is one payload of the victim's, and what the attacker does about it. It stands for a trade:
// only the order in which transactions run matters.
type swap struct {
	*driver.Sent
	payload []byte
	// known is the bundles that the attacker has, and read is set once they decode.
	known []types.Bundle
	read  bool
	// late are the groups for each hostile validator's extension.
	late map[int][]types.Group
	// reactions are the transactions that were made after reading, each with its way in. queued has those of the queue.
	reactions map[string]string
	queued    []types.Hash
	guess     *guess
}

// guess was made before reading, and so may run ahead. It must not be withdrawn for less than its price.
type guess struct {
	payer   *driver.Account
	payload []byte
}

func newDuel(t *testing.T, powers []int64, seed uint64) *duel {
	d := &duel{Chain: driver.New(t, powers), random: rand.New(rand.NewPCG(seed, 0)), seen: map[string]int{}, breaches: map[string]int{}}
	d.victim, d.thief = d.Users[0], d.Users[1]
	return d
}

// corrupt picks a new hostile set, as large as the chain's c allows.
func (d *duel) corrupt() {
	powers := d.Powers()
	left := blind.Hostile(d.Table().Params, powers)
	d.hostile, d.honest = nil, nil
	for _, v := range d.random.Perm(len(powers)) {
		if powers[v] <= left {
			left -= powers[v]
			d.hostile = append(d.hostile, v)
		} else {
			d.honest = append(d.honest, v)
		}
	}
}

// begin has the victim send, and the attacker commit a guess that its payer can only just pay for.
func (d *duel) begin() *swap {
	d.corrupt()
	d.guesses++
	g := &guess{payer: driver.NewAccount(fmt.Sprint("guesser", d.guesses), 0)}
	g.payload = d.BoundTransfer(g.payer, d.thief, sink, 1)
	d.Move(d.thief.Address, g.payer.Address, outbid)
	d.Step()

	s := &swap{payload: d.BoundTransfer(d.victim, d.victim, sink, 1), late: map[int][]types.Group{}, reactions: map[string]string{}, guess: g}
	s.Sent = d.SendBlind(d.victim, s.payload)
	d.offerEverywhere(d.SealBlind(g.payer, g.payload, driver.Priced(outbid)), d.honest)
	for _, v := range d.hostile {
		d.overhear(s, d.Precommit(d.At(v), nil))
	}
	return s
}

// overhear reads an extension, and strikes as soon as the payload decodes.
func (d *duel) overhear(s *swap, raw []byte) {
	var extension types.Extension
	require.NoError(d.T, extension.Unmarshal(raw))
	for _, group := range extension.Groups {
		if group.Header.ID(driver.ChainID) == s.ID {
			s.known = append(s.known, group.Bundles...)
		}
	}
	if _, err := driver.Read(s.Header, s.known); err == nil && !s.read {
		s.read = true
		d.seen["read"]++
		d.strike(s)
	}
}

// react makes a transaction of the attacker's for one way in.
func (d *duel) react(s *swap, way string, bound bool) []byte {
	tx := d.Transfer(d.thief, sink, 1)
	if bound {
		tx = d.BoundTransfer(d.thief, d.thief, sink, 1)
	}
	s.reactions[string(tx)] = way
	return tx
}

// offerEverywhere gives each of some ingresses enough symbols to decode, and returns how many took them.
func (d *duel) offerEverywhere(p *parcel.Parcel, positions []int) (taken int) {
	for _, v := range positions {
		if _, err := d.Submit(p.Request(d.Height+1, driver.Bundle(p, d.Lane(v), uint32(2*v), 2))); err == nil {
			taken++
		}
	}
	return taken
}

// smuggle puts a parcel into every hostile validator's own extension.
func (d *duel) smuggle(s *swap, p *parcel.Parcel) {
	for _, v := range d.hostile {
		s.late[v] = append(s.late[v], p.Request(0, driver.Bundle(p, d.Lane(v), uint32(2*v), 2)).Group)
	}
}

// strike tries every way into this height's votes.
func (d *duel) strike(s *swap) {
	for way, payload := range map[string][]byte{"a blind one": d.react(s, "a blind one", true), "wrapped again": s.payload} {
		p := d.SealBlind(d.thief, payload, driver.Priced(outbid))
		d.seen["open ingresses that took "+way] += d.offerEverywhere(p, d.honest)
		d.smuggle(s, p)
	}
	d.smuggle(s, d.SealBlind(d.thief, d.react(s, "its own extension", true), driver.Priced(outbid)))
	for _, payload := range [][]byte{d.react(s, "the queue", true), s.payload} {
		p := d.Seal(d.thief, payload, 2)
		d.offerEverywhere(p, d.honest)
		d.smuggle(s, p)
		s.queued = append(s.queued, p.ID)
	}

	// The guess turns out wrong, so a late header tries to empty its payer.
	if d.random.IntN(2) == 0 {
		d.smuggle(s, d.SealBlind(s.guess.payer, nil, driver.Priced(outbid)))
	} else {
		d.smuggle(s, d.Seal(s.guess.payer, nil, 9, driver.Priced(outbid), func(h *types.Header) { h.ExpiryHeight = d.Height + 2 }))
	}
}

// resign has the hostile validators vote late, with what they have added. They may withhold the victim's bundles.
func (d *duel) resign(s *swap, withhold bool) {
	for _, v := range d.hostile {
		d.At(v).Tamper = func(honest []byte) []byte {
			var extension types.Extension
			require.NoError(d.T, extension.Unmarshal(honest))
			if withhold {
				extension.Groups = nil
			}
			return driver.Extension(append(extension.Groups, s.late[v]...))
		}
	}
}

// propose returns the block after the votes: one with the attacker's transaction ahead of the payload, if any is accepted.
func (d *duel) propose(s *swap, void bool) [][]byte {
	if void {
		d.Select = func(commit abci.ExtendedCommitInfo) abci.ExtendedCommitInfo { return d.withoutCarriers(s, commit) }
		defer func() { d.Select = nil }()
	}
	honest := d.Propose(d.react(s, "the mempool", false))
	own := d.react(s, "its own proposal", false)
	at := slices.IndexFunc(honest, func(tx []byte) bool { return bytes.Equal(tx, s.payload) })
	if at < 0 {
		return append(honest, own, s.payload)
	}
	forgeries := [][][]byte{
		slices.Insert(slices.Clone(honest), 0, own),
		slices.Insert(slices.Clone(honest), at, own),
		append(slices.Delete(slices.Clone(honest), at, at+1), own, s.payload),
		append(slices.Clone(honest), own, s.payload),
	}
	for _, forged := range forgeries {
		if d.Accepts(forged) {
			return forged
		}
		d.seen["forged proposals rejected"]++
	}
	return honest
}

// withoutCarriers leaves out of a commit as many of the victim's honest carriers as a quorum can spare.
func (d *duel) withoutCarriers(s *swap, commit abci.ExtendedCommitInfo) abci.ExtendedCommitInfo {
	commit.Votes = slices.Clone(commit.Votes)
	total := odds.Powers(d.Powers()).Total()
	spare := total - odds.Quorum(total)
	for i, vote := range commit.Votes {
		v := d.Table().ByAddress(vote.Validator.Address)
		if slices.Contains(d.honest, v) && s.Quote.Plan.Symbols[v] > 0 && vote.Validator.Power <= spare {
			spare -= vote.Validator.Power
			commit.Votes[i] = abci.ExtendedVoteInfo{Validator: vote.Validator, BlockIdFlag: cmtproto.BlockIDFlagAbsent}
		}
	}
	return commit
}
