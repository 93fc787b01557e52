package bench

import (
	"testing"

	"github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
)

// The chain with extensions off still has Sedna's EndBlock, so that is added back.
func BenchmarkIdleBlock(b *testing.B) {
	const heights = 30
	on := driver.New(b, powers(b))
	off := driver.New(b, powers(b), func(g *driver.Genesis) { g.Consensus.Abci.VoteExtensionsEnableHeight = 0 })
	on.Steps(runs * heights)
	off.Steps(runs * heights)
	with, without := follow(b, on, 2), follow(b, off, 2)
	voters := map[string]crypto.PubKey{}
	for _, v := range on.Validators {
		voters[string(v.Key.PubKey().Address())] = v.Key.PubKey()
	}
	withExtensions := func() {
		block := with.next()
		// CometBFT checks each extension's signature before the app sees it.
		for _, info := range block.Votes {
			vote := cmttypes.Vote{
				Type:               cmtproto.PrecommitType,
				Height:             block.Request.Height,
				BlockID:            cmttypes.BlockID{Hash: block.Request.Hash},
				Extension:          info.VoteExtension,
				ExtensionSignature: info.ExtensionSignature,
			}
			require.NoError(b, vote.VerifyExtension(driver.ChainID, voters[string(info.Validator.Address)]))
		}
		with.advance()
	}
	endBlock := func() {
		ctx, _ := without.NewContext(true).WithBlockHeight(without.LastBlockHeight() + 1).CacheContext()
		require.NoError(b, without.SednaKeeper.EndBlock(ctx))
	}
	appAlone := follow(b, on, 2)
	var app, whole series
	for range runs {
		took := inTurns(heights, appAlone.advance, withExtensions, without.advance, endBlock, hundredChecks(b))
		plain, checks := took[2].cpu-took[3].cpu, took[4].cpu
		app.add((took[0].cpu-plain)/heights, checks/heights)
		whole.add((took[1].cpu-plain)/heights, checks/heights)
	}
	app.report("CPU that Sedna adds to an idle block, against 100 ed25519 checks", "ms", target{atMost: 1.5})
	whole.report("The same, with CometBFT's own check of each extension", "ms", target{})
}

func hundredChecks(b *testing.B) func() {
	message := make([]byte, 40)
	keys, signatures := make([]crypto.PubKey, 100), make([][]byte, 100)
	for i := range keys {
		key := ed25519.GenPrivKey()
		signature, err := key.Sign(message)
		require.NoError(b, err)
		keys[i], signatures[i] = key.PubKey(), signature
	}
	return func() {
		for i, key := range keys {
			require.True(b, key.VerifySignature(message, signatures[i]))
		}
	}
}
