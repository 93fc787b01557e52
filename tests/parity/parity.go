// Package parity runs the messages of the SDK's simulator through sednatest.Compare, so that
// Sedna's copy of baseapp's rules cannot drift.
package parity

import (
	"encoding/json"
	"io"
	"math/rand"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	simtypes "github.com/cosmos/cosmos-sdk/types/simulation"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	"github.com/cosmos/cosmos-sdk/x/simulation"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/sednatest"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Chain is a new app that has Sedna.
type Chain struct {
	App      *baseapp.BaseApp
	Codec    codec.Codec
	TxConfig client.TxConfig
	Accounts types.AccountKeeper
	Bank     types.BankKeeper
	Blocked  map[string]bool
	Genesis  map[string]json.RawMessage
	// Modules are those whose messages are tried.
	Modules []module.AppModuleSimulation
}

// Check simulates some blocks, and then compares each kind of message several times. It returns how many of each have succeeded.
func Check(t *testing.T, c Chain) map[string]int {
	const rounds = 4
	manager := module.NewSimulationManager(c.Modules...)
	state := module.SimulationState{AppParams: simtypes.AppParams{}, Cdc: c.Codec, TxConfig: c.TxConfig, BondDenom: sdk.DefaultBondDenom}
	state.ProposalMsgs = manager.GetProposalMsgs(state)
	operations := manager.WeightedOperations(state)
	var accounts []simtypes.Account
	fewAccounts := func(r *rand.Rand, _ int) []simtypes.Account {
		accounts = simtypes.RandomAccounts(r, 12)
		return accounts
	}
	config := simtypes.Config{ChainID: c.App.ChainID(), Seed: 4, InitialBlockHeight: 1, GenesisTime: 1_800_000_000, NumBlocks: 6, BlockSize: 40, Commit: true}
	_, _, err := simulation.SimulateFromSeed(t, io.Discard, c.App, sims.AppStateFn(c.Codec, manager, c.Genesis), fewAccounts, operations, c.Blocked, config, c.Codec)
	require.NoError(t, err)

	r, compared := rand.New(rand.NewSource(1)), map[string]int{}
	payer := c.fundPayer(t, accounts)
	for _, operation := range slices.Repeat(operations, rounds) {
		msg := c.draw(t, r, operation, accounts)
		if msg == nil {
			continue
		}
		// The second has too little gas for its message, or for the ante handler.
		for _, gas := range []uint64{2_000_000, 30_000 + uint64(r.Intn(60_000))} {
			report, err := sednatest.Compare(c.App, c.transaction(t, msg, gas, accounts, payer))
			require.NoError(t, err)
			require.Empty(t, report.Differences, "%s with %d gas", sdk.MsgTypeURL(msg), gas)
			if report.Result.IsOK() {
				compared[sdk.MsgTypeURL(msg)]++
			}
		}
	}
	require.Contains(t, compared, "/cosmos.bank.v1beta1.MsgSend")
	return compared
}

// fundPayer commits a block that gives a new account some of each other's coins.
func (c Chain) fundPayer(t *testing.T, accounts []simtypes.Account) *secp256k1.PrivKey {
	payer, ctx := secp256k1.GenPrivKeyFromSecret([]byte("payer")), c.begin(t)
	for _, account := range accounts {
		some := c.Bank.SpendableCoin(ctx, account.Address, sdk.DefaultBondDenom)
		some.Amount = some.Amount.QuoRaw(100)
		require.NoError(t, c.Bank.SendCoins(ctx, account.Address, sdk.AccAddress(payer.PubKey().Address()), sdk.NewCoins(some)))
	}
	c.App.SimWriteState()
	_, err := c.App.Commit()
	require.NoError(t, err)
	return payer
}

// begin opens the next block on the last commit.
func (c Chain) begin(t *testing.T) sdk.Context {
	last := c.App.GetContextForCheckTx(nil).BlockHeader()
	require.NoError(t, c.App.CommitMultiStore().LoadLatestVersion())
	_, err := c.App.ProcessProposal(&abci.RequestProcessProposal{Height: last.Height + 1, Time: last.Time})
	require.NoError(t, err)
	_, err = c.App.FinalizeBlock(&abci.RequestFinalizeBlock{Height: last.Height + 1, Time: last.Time, ProposerAddress: last.ProposerAddress})
	require.NoError(t, err)
	last.Height++
	return c.App.NewContextLegacy(false, last)
}

// draw returns the message that an operation has delivered, or nil.
func (c Chain) draw(t *testing.T, r *rand.Rand, operation simtypes.WeightedOperation, accounts []simtypes.Account) sdk.Msg {
	done, _, err := operation.Op()(r, c.App, c.begin(t), accounts, c.App.ChainID())
	if err != nil || !done.OK {
		return nil
	}
	var msg sdk.Msg
	require.NoError(t, c.Codec.UnpackAny(&codectypes.Any{TypeUrl: done.Name, Value: done.Msg}, &msg))
	return msg
}

func (c Chain) transaction(t *testing.T, msg sdk.Msg, gas uint64, accounts []simtypes.Account, payer *secp256k1.PrivKey) sednatest.Transaction {
	builder := c.TxConfig.NewTxBuilder()
	require.NoError(t, builder.SetMsgs(msg))
	builder.SetGasLimit(gas)
	builder.SetFeeAmount(sdk.Coins{types.DefaultParams().GasFee(gas)})
	signers, err := builder.GetTx().GetSigners()
	require.NoError(t, err)
	committed, err := c.App.CreateQueryContext(0, false)
	require.NoError(t, err)
	return sednatest.Transaction{Builder: builder, Payer: payer, Sign: func(builder client.TxBuilder) ([]byte, error) {
		const mode = signing.SignMode_SIGN_MODE_DIRECT
		signatures := make([]signing.SignatureV2, len(signers))
		for i, signer := range signers {
			account, _ := simtypes.FindAccount(accounts, sdk.AccAddress(signer))
			sequence := c.Accounts.GetAccount(committed, signer).GetSequence()
			signatures[i] = signing.SignatureV2{PubKey: account.PubKey, Sequence: sequence, Data: &signing.SingleSignatureData{SignMode: mode}}
		}
		require.NoError(t, builder.SetSignatures(signatures...))
		for i, signer := range signers {
			account, _ := simtypes.FindAccount(accounts, sdk.AccAddress(signer))
			data := authsigning.SignerData{
				Address: account.Address.String(), ChainID: c.App.ChainID(), PubKey: account.PubKey,
				AccountNumber: c.Accounts.GetAccount(committed, signer).GetAccountNumber(), Sequence: signatures[i].Sequence,
			}
			signatures[i], err = clienttx.SignWithPrivKey(t.Context(), mode, data, builder, account.PrivKey, c.TxConfig, data.Sequence)
			require.NoError(t, err)
		}
		require.NoError(t, builder.SetSignatures(signatures...))
		return c.TxConfig.TxEncoder()(builder.GetTx())
	}}
}
