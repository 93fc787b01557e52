//go:build compat

package compat

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	upgradetypes "cosmossdk.io/x/upgrade/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// blocksToStop is time to land two bundles and stop the devnet, on a busy machine.
	blocksToStop = 25
	// blocksToUpgrade is time to pass a proposal and land two bundles.
	blocksToUpgrade = 40
)

func TestAReleasedBinary(t *testing.T) {
	todaysBinary := build(t, checkout)
	for _, r := range releases {
		t.Run(r.commit, func(t *testing.T) {
			releasedBinary := build(t, r.extract(t))
			for name, test := range map[string]func(*testing.T, *chain){
				"sends through today's chain":         sendsThroughTodaysChain,
				"leaves a devnet home that goes on":   leavesADevnetHomeThatGoesOn,
				"exports a genesis that goes on":      exportsAGenesisThatGoesOn,
				"hands its chain over by the upgrade": r.handsItsChainOverByTheUpgrade,
			} {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					test(t, newChain(t, releasedBinary, todaysBinary))
				})
			}
		})
	}
}

func sendsThroughTodaysChain(t *testing.T, c *chain) {
	c.start(c.today)
	for _, variant := range []string{"rateless", "mds", "naive"} {
		sent := c.send(c.released, "--variant", variant)
		query := []string{"query", "sedna", "receipt", sent.TxID, "--output", "json"}
		released := testnet.Decode[testnet.Receipt](t, c.released.Run(t, query...))
		today := testnet.Decode[testnet.Receipt](t, c.today.Run(t, query...))
		released.TxHash = released.PayloadHash // only today's binary prints it under both names
		require.Equal(t, today, released)
	}

	recipient := newAddress()
	c.released.Broadcast(t, "bank", "send", "bob", recipient.String(), stake(3))
	require.EqualValues(t, 3, c.balance(recipient))
}

func leavesADevnetHomeThatGoesOn(t *testing.T, c *chain) {
	c.start(c.released)
	left := c.useUnderTheRelease()
	c.leavePending(left.pending, c.height()+blocksToStop)
	c.requirePending(left.pending)
	c.stop()
	lastHeight := c.lastSignedHeight()

	c.start(c.today)
	c.goOn(left, lastHeight)
}

func exportsAGenesisThatGoesOn(t *testing.T, c *chain) {
	c.start(c.released)
	left := c.useUnderTheRelease()
	c.leavePending(left.pending, c.height()+blocksToStop)
	c.requirePending(left.pending)
	c.stop()
	genesis := c.onNode(c.released, 0).Run(t, "export")
	initialHeight := testnet.Decode[struct {
		InitialHeight int64 `json:"initial_height"`
	}](t, genesis).InitialHeight
	require.Greater(t, initialHeight, left.executed.ExecutionHeight)

	c.today.Run(t, "genesis", "validate", testnet.File(t, genesis))
	c.resetTo(c.today, genesis)
	c.start(c.today)
	c.goOn(left, initialHeight-1)
}

func (r release) handsItsChainOverByTheUpgrade(t *testing.T, c *chain) {
	c.startWithQuickGovernance()
	left := c.useUnderTheRelease()
	upgradeHeight := c.height() + blocksToUpgrade
	c.scheduleUpgrade(r.upgrade, upgradeHeight)
	c.leavePending(left.pending, upgradeHeight+5)
	c.awaitHalt()
	require.Equal(t, upgradeHeight-1, c.height())
	c.requirePending(left.pending)
	require.Less(t, c.moduleVersion(), sedna.AppModule{}.ConsensusVersion())
	c.stop()

	c.start(c.today)
	applied, err := upgradetypes.NewQueryClient(c.client).AppliedPlan(t.Context(), &upgradetypes.QueryAppliedPlanRequest{Name: r.upgrade})
	require.NoError(t, err)
	require.Equal(t, upgradeHeight, applied.Height)
	require.Equal(t, sedna.AppModule{}.ConsensusVersion(), c.moduleVersion())
	c.goOn(left, upgradeHeight-1)

	aReleasedUpdateKeepsTheNewParam(t, c)
	aDepositPaysForBundles(t, c)
	c.awaitAgreement()
}

func aReleasedUpdateKeepsTheNewParam(t *testing.T, c *chain) {
	want := c.params(c.today)
	want.AssuredAnteGas++
	c.setParam(c.today, "assured_ante_gas", want.AssuredAnteGas)
	want.MaxBlockGas++
	c.setParam(c.released, "max_block_gas", want.MaxBlockGas)
	require.Equal(t, want, c.params(c.today))
}

func aDepositPaysForBundles(t *testing.T, c *chain) {
	const deposited = 20_000
	bob := c.address("bob")
	before := c.balance(bob)
	c.today.Broadcast(t, "sedna", "deposit", stake(deposited), "--from", "bob")
	require.Equal(t, before-deposited-gasFee, c.balance(bob))
	require.EqualValues(t, deposited, c.locked("bob"))

	// A max_fee above the balance leaves the escrow empty, so only the deposit can pay.
	tx := c.signTransfer("bob")
	c.seal(tx, tx.balanceBefore+1, c.height()+longLifetime)
	c.deliver(tx, 0, 0, threshold)
	receipt := c.awaitReceipt(tx.ID.String(), isSettled)
	require.Equal(t, types.StatusExecuted, receipt.Status)
	require.True(t, receipt.FeePaid.IsPositive())
	require.Equal(t, tx.balanceBefore-transferAmount-gasFee, c.balance(bob))
	require.Equal(t, deposited-receipt.FeePaid.Amount.Int64(), c.locked("bob"))
}

// releasedState is what the release leaves for today's binary.
type releasedState struct {
	params   types.Params
	executed types.Receipt
	pending  pending
}

// useUnderTheRelease executes one transfer, and signs the two that will be left pending.
func (c *chain) useUnderTheRelease() releasedState {
	sent := c.send(c.released)
	return releasedState{
		params:   c.params(c.released),
		executed: c.awaitReceipt(sent.TxID, isSettled),
		pending:  c.signTransfers(),
	}
}

// goOn shows that today's binary has taken over all that the release left, and serves both binaries' sends.
func (c *chain) goOn(left releasedState, lastReleasedHeight int64) {
	want := left.params
	want.AssuredAnteGas = cmp.Or(want.AssuredAnteGas, types.DefaultParams().AssuredAnteGas)
	want.HostileShare = cmp.Or(want.HostileShare, types.DefaultParams().HostileShare)
	want.MaxPayloadGas = cmp.Or(want.MaxPayloadGas, types.DefaultParams().MaxPayloadGas)
	want.MaxBlindGas = cmp.Or(want.MaxBlindGas, types.DefaultParams().MaxBlindGas)
	want.BlindGasPerByte = cmp.Or(want.BlindGasPerByte, types.DefaultParams().BlindGasPerByte)
	require.Equal(c.t, want, c.params(c.today), "an absent param reads as its default, and the rest are kept")
	require.Equal(c.t, left.executed, c.awaitReceipt(left.executed.TxID, isSettled))
	c.finish(left.pending, lastReleasedHeight)
	c.send(c.today)
	c.send(c.released)
	c.awaitAgreement()
}

// lastSignedHeight is the highest at which a stopped node has voted. No later block can have been committed.
func (c *chain) lastSignedHeight() int64 {
	var last int64
	for i := range c.Validators {
		state, err := os.ReadFile(c.CometConfig(i).PrivValidatorStateFile())
		require.NoError(c.t, err)
		height, err := strconv.ParseInt(testnet.Decode[struct{ Height string }](c.t, string(state)).Height, 10, 64)
		require.NoError(c.t, err)
		last = max(last, height)
	}
	return last
}

// awaitHalt waits until every node has reached an upgrade that its binary does not know.
func (c *chain) awaitHalt() {
	for i := range c.Validators {
		testnet.Eventually(c.t, "the halt for the upgrade", func() error {
			_, err := os.Stat(filepath.Join(c.NodeHome(i), "data", upgradetypes.UpgradeInfoFilename))
			return err
		})
	}
}

// moduleVersion is x/sedna's consensus version, as the store records it.
func (c *chain) moduleVersion() uint64 {
	request := &upgradetypes.QueryModuleVersionsRequest{ModuleName: types.ModuleName}
	response, err := upgradetypes.NewQueryClient(c.client).ModuleVersions(c.t.Context(), request)
	require.NoError(c.t, err)
	return response.ModuleVersions[0].Version
}

// locked is what today's binary prints as locked in a key's deposit.
func (c *chain) locked(key string) int64 {
	var response types.QueryDepositResponse
	printed := c.today.Run(c.t, "query", "sedna", "deposit", c.address(key).String(), "--output", "json")
	require.NoError(c.t, c.client.Codec.UnmarshalJSON([]byte(printed), &response))
	return response.Deposit.Locked.AmountOf(sdk.DefaultBondDenom).Int64()
}
