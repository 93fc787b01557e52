package abci

import (
	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
)

// PreBlocker shows the pool which bundles a block holds, runs the host's PreBlocker on the host's
// own transactions, and then hands over the host's parts. Both handlers may be nil.
// It relies on nothing from earlier phases, which replay and block sync skip.
func (h *Handler) PreBlocker(host sdk.PreBlocker, receive HostPartsHandler) sdk.PreBlocker {
	return func(ctx sdk.Context, req *cmtabci.RequestFinalizeBlock) (res *sdk.ResponsePreBlock, err error) {
		forHost := *req
		var part [][]byte
		part, forHost.Txs = lanes.Split(req.Txs)
		h.pool.Finalizing(req.Height, part)
		res = &sdk.ResponsePreBlock{}
		if host != nil {
			res, err = host(ctx, &forHost)
			if err != nil {
				return nil, err
			}
		}
		if receive == nil || len(part) == 0 {
			return res, nil
		}
		parts, err := h.hostParts(ctx, lanes.PartOf(part).Manifest, req.DecidedLastCommit)
		if err != nil {
			return nil, err
		}
		return res, receive(ctx, parts)
	}
}
