package testnet

import (
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
)

// Layout is the homes of a devnet, for a chain outside this module.
type Layout struct{ devnet.Network }

// Lay writes the homes of equal validators for any chain that embeds Sedna. The context needs that chain's codecs.
func Lay(t testing.TB, clientCtx client.Context, basics module.BasicManager, validators int, blockTime time.Duration) Layout {
	t.Helper()
	network := devnet.Network{Home: t.TempDir(), Validators: validators, BlockTime: blockTime, BasePort: Ports(validators * devnet.PortsPerNode)}
	require.NoError(t, network.Create(t.Context(), clientCtx, basics))
	return Layout{network}
}

// ChainID is the network's.
func (Layout) ChainID() string { return devnet.ChainID }

// RPC is the host:port of node i's.
func (l Layout) RPC(i int) string { return l.Address(i, devnet.RPC) }
