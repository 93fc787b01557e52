package driver_test

import (
	"fmt"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestLargePayloadsRunAndLaterBlocksPayTheirGasBack(t *testing.T) {
	for _, size := range []int{300_000, 1_040_000} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			c := driver.New(t, driver.Equal(4))
			user, params := c.Users[0], c.Table().Params
			proposal, gas := driver.LargeProposal(user.Address, size)
			builder := c.Builder(proposal)
			builder.SetGasLimit(gas)
			builder.SetFeeAmount(sdk.Coins{params.GasFee(gas)})
			payload := c.Sign(user, builder)
			require.InEpsilon(t, size, len(payload), 0.02)

			sent := []types.Hash{c.Send(user, payload).ID}
			c.Step()
			first := c.Height + 1
			for range 3 {
				p := c.Seal(user, c.Transfer(user, sink, 1), 2)
				c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 2))
				sent = append(sent, p.ID)
				c.Step()
			}
			c.Steps(10)

			var used uint64
			last := first
			for _, txID := range sent {
				receipt := c.Receipt(txID)
				require.Equal(t, types.StatusExecuted, receipt.Status, "code %d of %s", receipt.Code, receipt.Codespace)
				require.GreaterOrEqual(t, receipt.ExecutionHeight, last)
				last = receipt.ExecutionHeight
				used += receipt.GasUsed
			}
			require.Greater(t, c.Receipt(sent[0]).GasUsed, params.MaxBlockGas)
			require.LessOrEqual(t, used/uint64(last-first+1), params.MaxBlockGas)
			require.Zero(t, c.Export().GasDebt)
			t.Logf("%d bytes used %d gas; with the transfers, %d a block over %d blocks", len(payload), c.Receipt(sent[0]).GasUsed, used/uint64(last-first+1), last-first+1)
		})
	}
}
