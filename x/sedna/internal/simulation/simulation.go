// Package simulation gives the SDK's simulator random genesis states and params.
package simulation

import (
	"fmt"
	"math/rand"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	simtypes "github.com/cosmos/cosmos-sdk/types/simulation"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"
	sdksimulation "github.com/cosmos/cosmos-sdk/x/simulation"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const proposalWeight = 100

func randomParams(r *rand.Rand, denom string) types.Params {
	upTo := func(most int) uint32 { return uint32(1 + r.Intn(most)) }
	price := func() sdk.DecCoin {
		return sdk.NewDecCoinFromDec(denom, math.LegacyNewDecWithPrec(int64(upTo(1000)), 4))
	}
	return types.Params{
		Lanes: upTo(512), MaxLaneBytes: upTo(16 << 10), MaxLaneBundles: upTo(16), MaxHostBytes: upTo(4 << 10),
		MaxPayloadBytes: upTo(1 << 20), MinBytePrice: price(), MinGasPrice: price(),
		OperatorShare: math.LegacyNewDecWithPrec(int64(r.Intn(101)), 2), MaxLifetime: upTo(1000), ReceiptRetention: upTo(1000),
		MaxBlockDecodeBytes: upTo(8 << 20), MaxBlockGas: uint64(upTo(50_000_000)), MaxBlockClosings: upTo(100), MaxBlockPrunings: upTo(100),
		AssuredAnteGas: uint64(r.Intn(300_000)), HostileShare: fmt.Sprintf("0.%03d", r.Intn(334)),
		MaxBlindGas: uint64(r.Intn(50_000_000)), BlindGasPerByte: uint32(r.Intn(100)), MaxPayloadGas: uint64(r.Intn(500_000_000)),
	}
}

// RandomGenesis writes random params, ingresses, and receipts that the simulation's blocks will prune.
func RandomGenesis(state *module.SimulationState) {
	r := state.Rand
	genesis := types.GenesisState{Params: randomParams(r, state.BondDenom)}
	for i, account := range state.Accounts[:min(len(state.Accounts), int(state.NumBonded))] {
		var key, txID types.Hash
		r.Read(key[:])
		r.Read(txID[:])
		genesis.Ingresses = append(genesis.Ingresses, types.Registration{
			Operator: sdk.ValAddress(account.Address).String(), Address: fmt.Sprintf("ingress-%d.example:26670", i), TlsKey: key[:],
		})
		receipt := types.Receipt{
			TxID: txID.String(), Status: types.StatusExecuted, Payer: account.Address.String(), PayloadHash: key.String(),
			FeePaid: sdk.NewInt64Coin(state.BondDenom, r.Int63n(1000)), Settled: true,
		}
		receipt.Blind = r.Intn(2) == 0
		receipt.Placed = receipt.Blind && r.Intn(2) == 0
		if receipt.Blind && !receipt.Placed {
			receipt.Status, receipt.PayloadHash = types.StatusMissed, ""
		}
		record := types.Record{DueHeight: 1 + r.Int63n(100), Receipt: receipt}
		genesis.Transactions = append(genesis.Transactions, types.GenesisTransaction{Record: record})
	}
	state.GenState[types.ModuleName] = state.Cdc.MustMarshalJSON(&genesis)
}

// ProposalMsgs proposes random params.
func ProposalMsgs(state module.SimulationState) []simtypes.WeightedProposalMsg {
	update := func(r *rand.Rand, _ sdk.Context, _ []simtypes.Account) sdk.Msg {
		return &types.MsgUpdateParams{Authority: authtypes.NewModuleAddress(govtypes.ModuleName).String(), Params: randomParams(r, state.BondDenom)}
	}
	return []simtypes.WeightedProposalMsg{sdksimulation.NewWeightedProposalMsg("op_weight_sedna_update_params", proposalWeight, update)}
}
