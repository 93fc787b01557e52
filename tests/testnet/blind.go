package testnet

import (
	"errors"
	"slices"
	"testing"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/stretchr/testify/require"
)

// TryBlind runs a transaction command with --blind, and returns its receipt whatever the status.
// It runs it again for as long as nothing is sent, as when a busy machine has lost an ingress.
func (c CLI) TryBlind(t testing.TB, args ...string) (Receipt, Output) {
	t.Helper()
	var out Output
	Eventually(t, "a blind send", func() error {
		out = c.Try("", slices.Concat([]string{"tx"}, args, []string{"--blind", "-y", "--patience", "20s", "--output", "json"})...)
		if out.Stdout == "" {
			return errors.New(out.Stderr)
		}
		return nil
	})
	return Decode[Receipt](t, out.Stdout), out
}

// Place is TryBlind until the payload is placed. A busy machine may make some miss.
func (c CLI) Place(t testing.TB, args ...string) (receipt Receipt, out Output) {
	t.Helper()
	Eventually(t, "a place", func() error {
		receipt, out = c.TryBlind(t, args...)
		if receipt.Status == "missed" {
			return errors.New(out.Stderr)
		}
		return nil
	})
	return receipt, out
}

// Proposer returns the consensus address of the first proposer of a height, where all validators
// have equal power and so take turns. The height may be ahead of the chain.
func Proposer(t testing.TB, node *rpchttp.HTTP, height int64) []byte {
	t.Helper()
	now := AwaitHeight(t, node, 1)
	listed, err := node.Validators(t.Context(), &now, nil, nil)
	require.NoError(t, err)
	set := &cmttypes.ValidatorSet{Validators: listed.Validators}
	turns := int64(set.Size())
	return set.CopyIncrementProposerPriority(int32(((height-now)%turns + 2*turns))).GetProposer().Address
}
