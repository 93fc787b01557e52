// Package abci carries lanes through CometBFT's four ABCI++ phases, around the host's own handlers.
// sedna.Install wires it.
//
// Each phase reads the vote height's lane table and nothing else that a block can change.
package abci

import (
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/head"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Handler wraps the host's handlers, one method a phase.
type Handler struct {
	keeper   *keeper.Keeper
	pool     *ingress.Pool
	verifier *sigs.Verifier
}

// NewHandler returns a handler.
func NewHandler(k *keeper.Keeper, pool *ingress.Pool, verifier *sigs.Verifier) *Handler {
	return &Handler{k, pool, verifier}
}

// rules is nil at a vote height without a table: the one in which Sedna joins a running chain.
func (h *Handler) rules(ctx sdk.Context, voteHeight int64) (*lanes.Rules, error) {
	table, err := h.keeper.Table(ctx, voteHeight)
	if table == nil || err != nil {
		return nil, err
	}
	return &lanes.Rules{ChainID: ctx.ChainID(), VoteHeight: voteHeight, Table: table, Verifier: h.verifier}, nil
}

// blockRules are those of one block's Sedna part.
type blockRules struct {
	*lanes.Rules
	head head.Rules
}

// due returns the rules for the block of ctx, or nil if that block must have no Sedna part.
// A part is due only where an honest proposer can always build it.
func (h *Handler) due(ctx sdk.Context, commit lanes.Commit) (*blockRules, error) {
	height, consensus := ctx.BlockHeight(), ctx.ConsensusParams()
	if !lanes.ExtensionsOn(consensus, height-1) || len(commit.Votes) == 0 {
		return nil, nil
	}
	rules, err := h.rules(ctx, height-1)
	if rules == nil || err != nil {
		return nil, err
	}
	// CometBFT keeps room for a commit of this block's own validators.
	current, err := h.keeper.Table(ctx, height)
	if current == nil || err != nil || !rules.Table.Fits(consensus, len(current.Validators)) {
		return nil, err
	}
	for _, vote := range commit.Votes {
		if rules.Table.ByAddress(vote.Validator.Address) == lanes.Nobody {
			return nil, nil // the host takes its validators from somewhere else than x/staking
		}
	}
	return &blockRules{rules, head.Rules{
		Table:      rules.Table,
		Commit:     commit,
		MaxGas:     consensus.GetBlock().GetMaxGas(),
		SpareBytes: rules.Table.Spare(consensus, len(current.Validators)),
		Check: func(header *types.Header, payload []byte) (uint64, error) {
			return h.keeper.CheckPlace(rules.Table, header, payload)
		},
	}}, nil
}

// behind returns the context for a host's proposal handler, whose max_gas is what the head leaves.
func behind(ctx sdk.Context, placed lanes.Head) sdk.Context {
	consensus := ctx.ConsensusParams()
	if placed.Gas == 0 || consensus.GetBlock().GetMaxGas() <= 0 {
		return ctx
	}
	block := *consensus.Block
	block.MaxGas -= int64(placed.Gas)
	consensus.Block = &block
	return ctx.WithConsensusParams(consensus)
}

// misplaced returns a test for transactions that may not stand among the host's: lane transactions, and copies of
// the head. A payload that the ante handler has refused leaves no write, so nothing else would stop its second try.
func misplaced(placed lanes.Head) func(tx []byte) bool {
	inHead := make(map[string]bool, len(placed.Payloads))
	for _, payload := range placed.Payloads {
		inHead[string(payload)] = true
	}
	return func(tx []byte) bool { return lanes.IsLaneTx(tx) || inHead[string(tx)] }
}
