package hosts

import (
	"context"
	"testing"

	errorsmod "cosmossdk.io/errors"
	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/sednatest"
)

var errRecovered = errorsmod.Register("hosts", 2, "the host has recovered")

// A transfer panics in the bank, and the host has a code for that. Sedna gives the same only if it has the handler.
func TestCompareFindsARecoveryHandlerThatWasLeftOut(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user, trap := c.Users[0], sdk.AccAddress("trap________________")
	recovery := func(any) error { return errRecovered }
	for _, handedOver := range []bool{true, false} {
		s := newStandIn(log.NewNopLogger(), dbm.NewMemDB(), sims.NewAppOptionsWithFlagHome(t.TempDir()), func(s *standIn) (host sedna.Host) {
			s.bank.AppendSendRestriction(func(_ context.Context, _, to sdk.AccAddress, _ sdk.Coins) (sdk.AccAddress, error) {
				if to.Equals(trap) {
					panic("trapped")
				}
				return to, nil
			})
			s.AddRunTxRecoveryHandler(recovery)
			if handedOver {
				host.RecoveryHandlers = []baseapp.RecoveryHandler{recovery}
			}
			return host
		}, baseapp.SetChainID(driver.ChainID))
		_, err := s.InitChain(c.Genesis)
		require.NoError(t, err)
		for _, block := range c.History {
			_, err = s.FinalizeBlock(block.Request)
			require.NoError(t, err)
			_, err = s.Commit()
			require.NoError(t, err)
		}

		report, err := sednatest.Compare(s.BaseApp, sednatest.Transaction{
			Builder: c.Builder(banktypes.NewMsgSend(user.Address, trap, driver.Stake(1))),
			Sign:    func(builder client.TxBuilder) ([]byte, error) { return c.Sign(user, builder), nil },
			Payer:   c.Users[1].Key,
		})
		require.NoError(t, err)
		require.Equal(t, errRecovered.Codespace(), report.Result.Codespace)
		if handedOver {
			require.Empty(t, report.Differences)
		} else {
			require.Len(t, report.Differences, 2)
			require.Contains(t, report.Differences[0], "the host has recovered")
		}
	}
}
