package driver_test

import (
	"maps"
	"slices"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/mempool"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file reads the chain, and holds it against the model.

func (m *machine) readGas(txID string) modelGasReport {
	hash, err := types.ParseHash(txID)
	require.NoError(m.T, err)
	receipt := m.Receipt(hash)
	return modelGasReport{
		used:   int64(receipt.GasUsed),
		cutOff: receipt.Codespace == types.ModuleName && receipt.Code == codeAnteGas,
	}
}

// compareEvents checks the order of decisions, settlements and returned withdrawals.
func (m *machine) compareEvents(events []abci.Event) {
	var got []string
	for _, event := range events {
		attributes := map[string]string{}
		for _, attribute := range event.Attributes {
			attributes[attribute.Key] = strings.Trim(attribute.Value, `"`)
		}
		switch name := strings.TrimPrefix(event.Type, "sedna.v1."); name {
		case "EventDecided":
			got = append(got, name+" "+attributes["tx_id"]+" "+attributes["status"])
		case "EventSettled":
			got = append(got, name+" "+attributes["tx_id"])
		case "EventWithdrawn":
			got = append(got, name+" "+attributes["payer"]+" "+strings.TrimSuffix(attributes["amount"], sdk.DefaultBondDenom))
		}
	}
	require.Equal(m.T, m.model.events, got, "EndBlock's events")
}

func receiptAsModelled(receipt types.Receipt) modelReceipt {
	modelled := modelReceipt{
		Status:          receipt.Status,
		InclusionHeight: receipt.InclusionHeight,
		ExecutionHeight: receipt.ExecutionHeight,
		UsedGas:         receipt.GasUsed > 0,
		SymbolsHeld:     int(receipt.SymbolsHeld),
		Lanes:           receipt.Lanes,
		BytesPaid:       int64(receipt.BytesPaid),
		FeePaid:         receipt.FeePaid.Amount.Int64(),
		Settled:         receipt.Settled,
	}
	if receipt.Codespace == types.ModuleName && receipt.Status != types.StatusFailed {
		modelled.Code = receipt.Code
	}
	return modelled
}

func (m *machine) compareRecords(state *types.GenesisState) {
	var txIDs []string
	for _, stored := range state.Transactions {
		txIDs = append(txIDs, stored.Record.Receipt.TxID)
	}
	require.Equal(m.T, slices.Sorted(maps.Keys(m.model.txs)), txIDs, "the records kept")

	for _, stored := range state.Transactions {
		record := stored.Record
		tx := m.model.txs[record.Receipt.TxID]
		require.Equal(m.T, tx.modelReceipt, receiptAsModelled(record.Receipt), "the receipt of %s", tx.id)
		if !tx.Settled {
			require.Equal(m.T, tx.escrow, record.Escrow.Remaining.Int64(), "the escrow of %s", tx.id)
		}
		if tx.Status != types.StatusPending {
			require.Empty(m.T, stored.Batches, "the symbols of %s", tx.id)
			continue
		}
		require.Equal(m.T, tx.indices, record.Assembly.Indices, "the indices of %s", tx.id)
		require.Len(m.T, stored.Batches, int(tx.batches), "the batches of %s", tx.id)
		require.EqualValues(m.T, tx.attempts, record.Assembly.AttemptsMade, "the attempts of %s", tx.id)
		require.EqualValues(m.T, tx.triesCost, record.Assembly.DecodingSpent, "the cost of the tries of %s", tx.id)
	}
}

func (m *machine) compareDeposits(state *types.GenesisState) {
	for _, user := range m.Users {
		stored := m.Deposit(user.Address)
		require.Empty(m.T, stored.Unclaimed)
		got := modelDeposit{Locked: stored.Locked.AmountOf(sdk.DefaultBondDenom).Int64()}
		for _, withdrawal := range stored.Withdrawals {
			got.Withdrawals = append(got.Withdrawals, modelWithdrawal{withdrawal.Amount.Amount.Int64(), withdrawal.DueHeight})
		}
		want := *m.model.depositOf(string(user.Address))
		if len(want.Withdrawals) == 0 {
			want.Withdrawals = nil
		}
		require.Equal(m.T, want, got, "the deposit of %s", user.Address)
	}
	var expiryHeights []int64
	for _, payment := range state.DepositPayments {
		expiryHeights = append(expiryHeights, payment.ExpiryHeight)
	}
	require.Equal(m.T, slices.Sorted(maps.Values(m.model.depositDigests)), expiryHeights, "the digests that deposits have paid for")
}

// compareBooks checks every balance. hostFees are the gas fees of transactions that the model does not run.
func (m *machine) compareBooks(state *types.GenesisState, hostFees int64) {
	for account, balance := range m.model.balances {
		address := sdk.AccAddress(account)
		require.Equal(m.T, balance, m.Balance(address), "the balance of %s", address)
	}
	// x/distribution empties the fee collector as each block begins.
	require.Equal(m.T, m.model.collected+hostFees, m.Balance(authtypes.NewModuleAddress(authtypes.FeeCollectorName)), "the fee collector")
	require.Equal(m.T, m.model.held(), m.Balance(authtypes.NewModuleAddress(types.ModuleName)), "the module's balance")
	require.Equal(m.T, m.supply, m.App.BankKeeper.GetSupply(m.State(), sdk.DefaultBondDenom), "the supply")
	require.EqualValues(m.T, m.model.gasDebt, state.GasDebt, "the gas debt")
	require.Empty(m.T, state.Owed)
	require.NoError(m.T, state.Validate())
}

func (m *machine) compareParams(state *types.GenesisState) {
	table := m.model.tables[m.Height+1]
	require.Equal(m.T, m.model.params.String(), state.Params.String(), "the params in force")
	require.Equal(m.T, table.String(), m.Table().Params.String(), "the params of the next table")
}

func (m *machine) requireEmptyStore() {
	const firstTransactionPrefix = 4 // past params, tables and ingresses
	store := m.State().KVStore(m.App.UnsafeFindStoreKey(types.StoreKey))
	left := store.Iterator([]byte{firstTransactionPrefix}, nil)
	var keys [][]byte
	for ; left.Valid(); left.Next() {
		keys = append(keys, left.Key())
	}
	require.NoError(m.T, left.Close())
	require.Empty(m.T, keys, "something of a transaction or a deposit is left in the store")
}

// requireFollowerAgrees replays the chain on a node with an app-side mempool, no store cache, and restarts.
// It executes optimistically, and every third time a block that is then not the one decided.
func (m *machine) requireFollowerAgrees() {
	const blocksBetweenRestarts = 47
	db := dbm.NewMemDB()
	options := []func(*baseapp.BaseApp){baseapp.SetMempool(mempool.NewSenderNonceMempool()), baseapp.SetIAVLCacheSize(0), baseapp.SetOptimisticExecution()}
	follower := driver.NewApp(m.T, db, options...)
	_, err := follower.InitChain(m.Genesis)
	require.NoError(m.T, err)
	for i, block := range m.History {
		if (i+1)%blocksBetweenRestarts == 0 {
			follower = driver.NewApp(m.T, db, options...)
		}
		proposal := &abci.RequestProcessProposal{
			Height: block.Request.Height, Time: block.Request.Time, Hash: block.Request.Hash, ProposerAddress: block.Request.ProposerAddress,
			ProposedLastCommit: block.Request.DecidedLastCommit, Txs: block.Request.Txs,
		}
		// Some of the host's transactions cannot pay, which a node with a mempool holds against a proposal.
		if i%3 == 0 {
			proposal.Txs, _ = lanes.Split(proposal.Txs)
			proposal.Hash = []byte("another block")
		}
		_, err := follower.ProcessProposal(proposal)
		require.NoError(m.T, err)
		result := driver.Apply(m.T, follower, block.Request)
		require.Equal(m.T, block.AppHash, result.AppHash, "the follower's app hash at height %d", block.Request.Height)
		require.Equal(m.T, cmttypes.NewResults(block.TxResults).Hash(), cmttypes.NewResults(result.TxResults).Hash())
	}
}
