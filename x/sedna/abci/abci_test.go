package abci_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"cosmossdk.io/log"
	"cosmossdk.io/math"
	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/abci"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

// countedVotes is how many validators' next votes pass, on a host whose verifier takes nothing but its report.
func countedVotes(t *testing.T, c *driver.Chain, extend sdk.ExtendVoteHandler) (votes int) {
	verify := func(_ sdk.Context, req *cmtabci.RequestVerifyVoteExtension) (*cmtabci.ResponseVerifyVoteExtension, error) {
		if string(req.VoteExtension) != "sunny" {
			return nil, errors.New("no report")
		}
		return &cmtabci.ResponseVerifyVoteExtension{Status: cmtabci.ResponseVerifyVoteExtension_ACCEPT}, nil
	}
	height := c.Height + 1
	ctx := c.State().WithLogger(log.NewNopLogger()).WithBlockHeight(height).WithConsensusParams(c.App.GetConsensusParams(c.State()))
	for _, v := range c.Validators {
		handler := abci.NewHandler(c.App.SednaKeeper, v.Pool, sigs.NewVerifier())
		vote, err := handler.ExtendVote(extend)(ctx, &cmtabci.RequestExtendVote{Height: height})
		require.NoError(t, err)
		req := &cmtabci.RequestVerifyVoteExtension{Height: height, ValidatorAddress: v.Key.PubKey().Address(), VoteExtension: vote.VoteExtension}
		if res, err := handler.VerifyVoteExtension(verify)(ctx, req); err == nil && res.IsAccepted() {
			votes++
		}
	}
	return votes
}

func reporting(text string) sdk.ExtendVoteHandler {
	return func(sdk.Context, *cmtabci.RequestExtendVote) (*cmtabci.ResponseExtendVote, error) {
		return &cmtabci.ResponseExtendVote{VoteExtension: []byte(text)}, nil
	}
}

func TestAVoteCountsWithoutTheHostsPart(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	require.Equal(t, 4, countedVotes(t, c, reporting("sunny")))
	require.Zero(t, countedVotes(t, c, reporting("rain")))
	require.Equal(t, 4, countedVotes(t, c, func(sdk.Context, *cmtabci.RequestExtendVote) (*cmtabci.ResponseExtendVote, error) {
		panic("a host's bug")
	}))

	c.SetParams(func(p *types.Params) { p.MaxHostBytes = 0 })
	c.Step()
	c.Send(c.Users[0], c.Transfer(c.Users[0], sink, 1))
	require.Equal(t, 4, countedVotes(t, c, reporting("sunny")))
}

// extremes has each param at the ends of its range.
var extremes = [][2]func(*types.Params){
	{func(p *types.Params) { p.Lanes = 1 }, func(p *types.Params) { p.Lanes = 8192 }},
	{func(p *types.Params) { p.MaxLaneBytes = 1 }, func(p *types.Params) { p.MaxLaneBytes = 1 << 20 }},
	{func(p *types.Params) { p.MaxLaneBundles = 1 }, func(p *types.Params) { p.MaxLaneBundles = 4096 }},
	{func(p *types.Params) { p.MaxHostBytes = 0 }, func(p *types.Params) { p.MaxHostBytes = 1 << 19 }},
	{func(p *types.Params) { p.MaxPayloadBytes = 1 }, func(p *types.Params) { p.MaxPayloadBytes = 1 << 22 }},
	{func(p *types.Params) { p.MinBytePrice.Amount = math.LegacySmallestDec() }, func(p *types.Params) { p.MinBytePrice.Amount = dearest }},
	{func(p *types.Params) { p.MinGasPrice.Amount = math.LegacyZeroDec() }, func(p *types.Params) { p.MinGasPrice.Amount = dearest }},
	{func(p *types.Params) { p.OperatorShare = math.LegacyZeroDec() }, func(p *types.Params) { p.OperatorShare = math.LegacyOneDec() }},
	{func(p *types.Params) { p.MaxLifetime = 1 }, func(p *types.Params) { p.MaxLifetime = 1 << 20 }},
	{func(p *types.Params) { p.ReceiptRetention = 1 }, func(p *types.Params) { p.ReceiptRetention = 1 << 30 }},
	{func(p *types.Params) { p.MaxBlockDecodeBytes = 1 }, func(p *types.Params) { p.MaxBlockDecodeBytes = 1 << 30 }},
	{func(p *types.Params) { p.MaxBlockGas = 1 }, func(p *types.Params) { p.MaxBlockGas = 1 << 40 }},
	{func(p *types.Params) { p.AssuredAnteGas = 1 }, func(p *types.Params) { p.AssuredAnteGas = 1 << 40 }},
	{func(p *types.Params) { p.MaxBlockClosings = 1 }, func(p *types.Params) { p.MaxBlockClosings = 1 << 20 }},
	{func(p *types.Params) { p.MaxBlockPrunings = 1 }, func(p *types.Params) { p.MaxBlockPrunings = 1 << 20 }},
	{func(p *types.Params) { p.HostileShare = "0" }, func(p *types.Params) { p.HostileShare = "0.333333333333333333" }},
	{func(p *types.Params) { p.MaxPayloadGas = 1 }, func(p *types.Params) { p.MaxPayloadGas = 1 << 40 }},
	{func(p *types.Params) { p.MaxBlindGas = 1 }, func(p *types.Params) { p.MaxBlindGas = 1 << 40 }},
	{func(p *types.Params) { p.BlindGasPerByte = 1 }, func(p *types.Params) { p.BlindGasPerByte = 1 << 20 }},
}

var dearest = math.LegacyMustNewDecFromStr("99999999999999999999")

func TestNoLegalParamsHaltTheChain(t *testing.T) {
	c, r := driver.New(t, driver.Skewed(4)), rand.New(rand.NewPCG(1, 0))
	user := c.Users[0]
	for round := range 30 {
		// Some transactions are under way as the params change. Their ingresses may refuse them.
		for height := range int64(4) {
			p := c.Seal(user, c.Transfer(user, sink, 1), 2)
			_, _ = c.Submit(p.Request(c.Height+1+height, driver.Bundle(p, 0, 0, 1+r.IntN(2))))
			blind := c.SealBlind(user, c.BoundTransfer(user, user, sink, 1), driver.Priced(1_000_000), func(h *types.Header) { h.ExpiryHeight += height })
			for v, validator := range c.Table().Validators {
				if len(validator.Lanes) > 0 {
					_, _ = c.Submit(blind.Request(0, driver.Bundle(blind, validator.Lanes[0], uint32(v), 1)))
				}
			}
		}
		c.SetParams(func(p *types.Params) {
			*p = types.DefaultParams()
			for _, ends := range extremes {
				if pick := r.IntN(4); pick < len(ends) {
					ends[pick](p)
				}
			}
		})
		c.Steps(2)
		require.Equal(t, 4, countedVotes(t, c, reporting("sunny")), "round %d", round)
		c.CheckBooks()
	}
	require.Positive(t, c.Balance(sink))
	for _, v := range c.Validators {
		require.Zero(t, v.Rejected)
	}
}

func TestAnExtensionCountsOnlyInItsRound(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	sent := c.Send(c.Users[0], c.Transfer(c.Users[0], sink, 1))
	c.Round = 2
	c.Step()
	honest := c.Propose()

	c.Commit.Round = 0
	require.False(t, c.Accepts(honest))
	c.Commit.Round = 2
	last := len(honest) - 1
	manifest, err := lanes.ParseManifest(honest[last])
	require.NoError(t, err)
	votes := manifest.Votes
	signer := c.At(int(votes[0].Validator))
	for _, vote := range c.Commit.Votes {
		if bytes.Equal(vote.Validator.Address, signer.Key.PubKey().Address()) {
			votes[0].Signature = signer.SignExtension(c.Height, vote.VoteExtension)
		}
	}
	require.False(t, c.Accepts(append(honest[:last:last], lanes.ManifestTx(manifest))), "one signature is of round 0")

	c.Step()
	require.Equal(t, types.StatusExecuted, c.Receipt(sent.ID).Status)
}
