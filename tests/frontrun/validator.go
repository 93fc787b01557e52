package frontrun

import (
	"bytes"
	"slices"
	"strings"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// lateness is the longest that the helper holds its vote back. The others wait longer than that for late votes.
const lateness = 250 * time.Millisecond

// Extend turns the helper's honest extension into its own. While that carries bundles it votes late,
// so as to add what it makes after reading.
func (b *Bot) Extend(height int64, honest []byte) []byte {
	b.overhear(height, honest)
	s := b.strikeAt(height)
	for deadline := time.Now().Add(lateness); s == nil && len(Groups(honest)) > 0 && time.Now().Before(deadline); s = b.strikeAt(height) {
		time.Sleep(lateness / 50)
	}
	var extension types.Extension
	if s == nil || extension.Unmarshal(honest) != nil {
		return honest
	}
	if s.void {
		extension.Groups = nil
	}
	groups := slices.Concat(extension.Groups, s.late)
	slices.SortFunc(groups, func(first, second types.Group) int {
		return strings.Compare(first.Header.ID(b.Client.ChainID).String(), second.Header.ID(b.Client.ChainID).String())
	})
	return lanes.Encode(groups, extension.Host)
}

func (b *Bot) strikeAt(voteHeight int64) *strike {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.strike == nil || b.strike.voteHeight != voteHeight {
		return nil
	}
	return b.strike
}

// Propose makes the helper's block, with the reaction right before the victim.
func (b *Bot) Propose(req *abci.RequestPrepareProposal, honest func(*abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error)) (*abci.ResponsePrepareProposal, error) {
	s := b.strikeAt(req.Height - 1)
	if s == nil {
		s = b.strikeAt(0)
	}
	if s == nil {
		return honest(req)
	}
	voiding := s.void && s.voteHeight != 0 && b.dropOneVote(req)
	res, err := honest(req)
	if err != nil {
		return nil, err
	}
	is := func(tx []byte) func([]byte) bool { return func(other []byte) bool { return bytes.Equal(tx, other) } }
	txs := slices.DeleteFunc(slices.Clone(res.Txs), is(s.Plain))
	part, _ := lanes.Split(txs)
	switch at := slices.IndexFunc(txs, is(s.victim)); {
	case at >= 0:
		if at < len(part) {
			b.Logger.Info(Forged)
		}
		res.Txs = slices.Insert(txs, at, s.Plain)
	case voiding:
		b.Logger.Info(Voided)
		res.Txs = slices.Insert(txs, len(part), s.Plain, s.victim)
	case s.voteHeight != 0:
		res.Txs = slices.Insert(txs, len(part), s.Plain) // the queue runs after all of these
	}
	return res, nil
}

// dropOneVote leaves an honest validator out of a commit, if that has all votes.
func (b *Bot) dropOneVote(req *abci.RequestPrepareProposal) bool {
	votes := slices.Clone(req.LocalLastCommit.Votes)
	if slices.ContainsFunc(votes, func(vote abci.ExtendedVoteInfo) bool { return vote.BlockIdFlag != cmtproto.BlockIDFlagCommit }) {
		return false
	}
	at := slices.IndexFunc(votes, func(vote abci.ExtendedVoteInfo) bool { return !bytes.Equal(vote.Validator.Address, b.Helper) })
	votes[at] = abci.ExtendedVoteInfo{Validator: votes[at].Validator, BlockIdFlag: cmtproto.BlockIDFlagAbsent}
	req.LocalLastCommit.Votes = votes
	return true
}
