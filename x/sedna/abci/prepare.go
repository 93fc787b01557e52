package abci

import (
	"slices"

	cmtabci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// PrepareProposal leads the block with the last height's lanes and the head that they give. The host's handler fills the rest.
func (h *Handler) PrepareProposal(host sdk.PrepareProposalHandler) sdk.PrepareProposalHandler {
	return func(ctx sdk.Context, req *cmtabci.RequestPrepareProposal) (*cmtabci.ResponsePrepareProposal, error) {
		txs, placed, err := h.merge(ctx, req)
		if err != nil {
			// The others will reject this proposal, and the next round has another proposer.
			ctx.Logger().Error("sedna cannot build its part of the block", "height", req.Height, "err", err)
		}
		forHost := *req
		forHost.MaxTxBytes -= sizeOf(txs...)
		rest, err := hostTxs(behind(ctx, placed), host, &forHost)
		if err != nil {
			// baseapp would propose the raw mempool, without the manifest.
			ctx.Logger().Error("the host's PrepareProposal failed", "height", req.Height, "err", err)
			rest = req.Txs
		}
		room := req.MaxTxBytes - sizeOf(txs...)
		barred := misplaced(placed)
		for _, tx := range rest {
			if barred(tx) {
				continue
			}
			room -= sizeOf(tx)
			if room < 0 {
				break // a proposal over the limit stops the node
			}
			txs = append(txs, tx)
		}
		return &cmtabci.ResponsePrepareProposal{Txs: txs}, nil
	}
}

func sizeOf(txs ...[]byte) int64 { return cmttypes.ComputeProtoSizeForTxs(cmttypes.ToTxs(txs)) }

func hostTxs(ctx sdk.Context, host sdk.PrepareProposalHandler, req *cmtabci.RequestPrepareProposal) (txs [][]byte, err error) {
	defer payload.Recover(&err)
	res, err := host(ctx, req)
	return res.GetTxs(), err
}

func (h *Handler) merge(ctx sdk.Context, req *cmtabci.RequestPrepareProposal) ([][]byte, lanes.Head, error) {
	defer metrics.Time("prepare_proposal")()
	commit := lanes.Commit{Height: req.Height - 1, CommitInfo: cmtabci.CommitInfo{Round: req.LocalLastCommit.Round}}
	for _, vote := range req.LocalLastCommit.Votes {
		commit.Votes = append(commit.Votes, cmtabci.VoteInfo{Validator: vote.Validator, BlockIdFlag: vote.BlockIdFlag})
	}
	rules, err := h.due(ctx, commit)
	if rules == nil {
		return nil, lanes.Head{}, err
	}
	// Every lane that carries something goes in. Idle ones only make up the quorum, and since a
	// commit lists the greatest power first, few are needed.
	var busy, idle []cmtabci.ExtendedVoteInfo
	for _, vote := range req.LocalLastCommit.Votes {
		if vote.BlockIdFlag != cmtproto.BlockIDFlagCommit {
			continue
		} else if len(vote.VoteExtension) > 0 {
			busy = append(busy, vote)
		} else {
			idle = append(idle, vote)
		}
	}
	var included []lanes.Extension
	missing := commit.Quorum()
	for i, vote := range slices.Concat(busy, idle) {
		if i >= len(busy) && missing <= 0 {
			break
		}
		// The node's own vote, late ones and block-synced ones have not been verified.
		validator := rules.Table.ByAddress(vote.Validator.Address)
		extension, err := rules.Valid(validator, vote.VoteExtension)
		if err == nil {
			err = rules.QueueVote(h.verifier.Batch(), commit, validator, vote.VoteExtension, vote.ExtensionSignature).Verify()
		}
		if err != nil {
			ctx.Logger().Info("sedna omits an invalid extension", "validator", sdk.ConsAddress(vote.Validator.Address), "err", err)
			metrics.Count("omitted_lanes", len(rules.Table.Validators[validator].Lanes))
			continue
		}
		extension.Signature = vote.ExtensionSignature
		included, missing = append(included, extension), missing-vote.Validator.Power
	}
	placed := rules.head.Place(included)
	txs := lanes.Merge(included, placed)
	if missing > 0 || sizeOf(txs...) > req.MaxTxBytes {
		return nil, lanes.Head{}, types.ErrManifest.Wrap("this node's last commit lacks a quorum of valid extensions that fits the block")
	}
	return txs, placed, nil
}
