package e2e

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestADepositIsLockedShownAndReturned(t *testing.T) {
	t.Parallel()
	n := create(t, 1)
	n.node(0).SetGenesis(t, "app_state.sedna.params.max_lifetime", "10")
	n.startAll()
	bob := n.user(t, "bob")
	address := bob.address.String()
	before := n.balance(t, bob.address)

	n.Refuses(t, "positive whole number", "tx", "sedna", "deposit", "1.5stake", "--from", "bob", "-y")
	n.Broadcast(t, "sedna", "deposit", "5000stake", "--from", "bob")
	require.Equal(t, before-5000-gasFee, n.balance(t, bob.address))
	require.Contains(t, n.Run(t, "query", "sedna", "deposit", address), `amount: "5000"`)
	require.Contains(t, n.get(t, "/sedna/v1/deposits/"+address), `"5000"`)

	n.Broadcast(t, "sedna", "withdraw", "3000stake", "--from", "bob")
	conn, err := grpc.NewClient(n.layout.Address(0, devnet.GRPC), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	defer conn.Close()
	testnet.Eventually(t, "the withdrawal", func() error {
		res, err := types.NewDepositQueryClient(conn).Deposit(t.Context(), &types.QueryDepositRequest{Payer: address})
		require.NoError(t, err)
		require.Equal(t, driver.Stake(2000).String(), res.Deposit.Locked.String())
		if pending := res.Deposit.Withdrawals; len(pending) > 0 {
			return fmt.Errorf("it is due at height %d", pending[0].DueHeight)
		}
		return nil
	})
	require.Equal(t, before-2000-2*gasFee, n.balance(t, bob.address))
}
