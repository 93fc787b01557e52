// Package sedna is the Cosmos SDK module of the Sedna protocol: senders code a transaction into
// signed bundles and hand them privately to validators' lanes, and the chain decodes and runs it.
//
// A host adds the module, calls Install just before its app loads, and AddServerCommands in its CLI.
package sedna

import (
	"context"
	"encoding/json"
	"fmt"

	autocliv1 "cosmossdk.io/api/cosmos/autocli/v1"
	"cosmossdk.io/core/appmodule"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	simtypes "github.com/cosmos/cosmos-sdk/types/simulation"
	gateway "github.com/grpc-ecosystem/grpc-gateway/runtime"

	"github.com/cosmos-sedna/sedna/x/sedna/internal/simulation"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ModuleName names the module, its store and its account.
const ModuleName = types.ModuleName

// migrations[i] takes the store from consensus version i+1 to i+2. A change to what is stored appends one.
var migrations = []func(sdk.Context, *keeper.Keeper) error{keeper.MigrateTo2}

var (
	_ appmodule.HasEndBlocker    = AppModule{}
	_ module.AppModuleSimulation = AppModule{}
	_ module.HasConsensusVersion = AppModule{}
	_ module.HasGenesis          = AppModule{}
	_ module.HasProposalMsgs     = AppModule{}
	_ module.HasServices         = AppModule{}
)

// AppModule is x/sedna, as the module manager sees it. Its zero value serves as the AppModuleBasic.
type AppModule struct {
	keeper *keeper.Keeper
	// order is set under depinject, where the manager learns the order only as the app loads.
	order *moduleOrder
}

// NewAppModule returns the module, for a host that wires by hand.
func NewAppModule(k *keeper.Keeper) AppModule { return AppModule{keeper: k} }

// IsAppModule implements appmodule.AppModule.
func (AppModule) IsAppModule() {}

// IsOnePerModuleType implements depinject.OnePerModuleType.
func (AppModule) IsOnePerModuleType() {}

// Name is ModuleName.
func (AppModule) Name() string { return ModuleName }

// ConsensusVersion is the version of what the module stores.
func (AppModule) ConsensusVersion() uint64 { return uint64(len(migrations)) + 1 }

// RegisterLegacyAminoCodec implements module.AppModuleBasic.
func (AppModule) RegisterLegacyAminoCodec(cdc *codec.LegacyAmino) {
	types.RegisterLegacyAminoCodec(cdc)
}

// RegisterInterfaces implements module.AppModuleBasic.
func (AppModule) RegisterInterfaces(registry codectypes.InterfaceRegistry) {
	types.RegisterInterfaces(registry)
}

// RegisterGRPCGatewayRoutes serves the queries over REST.
func (AppModule) RegisterGRPCGatewayRoutes(ctx client.Context, mux *gateway.ServeMux) {
	must(types.RegisterQueryHandlerClient(context.Background(), mux, types.NewQueryClient(ctx)))
	must(types.RegisterDepositQueryHandlerClient(context.Background(), mux, types.NewDepositQueryClient(ctx)))
}

// AutoCLIOptions is empty, so that AutoCLI makes no commands for the messages that only a proposer
// writes. Package client/cli has the module's commands.
func (AppModule) AutoCLIOptions() *autocliv1.ModuleOptions { return &autocliv1.ModuleOptions{} }

// RegisterServices registers the message and query servers and the migrations.
func (m AppModule) RegisterServices(configurator module.Configurator) {
	types.RegisterMsgServer(configurator.MsgServer(), keeper.NewMsgServer(m.keeper))
	types.RegisterQueryServer(configurator.QueryServer(), keeper.NewQueryServer(m.keeper))
	types.RegisterDepositMsgServer(configurator.MsgServer(), keeper.NewDepositMsgServer(m.keeper))
	types.RegisterDepositQueryServer(configurator.QueryServer(), keeper.NewDepositQueryServer(m.keeper))
	for i, migrate := range migrations {
		must(configurator.RegisterMigration(ModuleName, uint64(i)+1, func(ctx sdk.Context) error { return migrate(ctx, m.keeper) }))
	}
}

// DefaultGenesis implements module.HasGenesisBasics.
func (AppModule) DefaultGenesis(cdc codec.JSONCodec) json.RawMessage {
	return cdc.MustMarshalJSON(types.DefaultGenesis())
}

// ValidateGenesis implements module.HasGenesisBasics.
func (AppModule) ValidateGenesis(cdc codec.JSONCodec, _ client.TxEncodingConfig, raw json.RawMessage) error {
	var genesis types.GenesisState
	if err := cdc.UnmarshalJSON(raw, &genesis); err != nil {
		return types.ErrGenesis.Wrap(err.Error())
	}
	return genesis.Validate()
}

// InitGenesis implements module.HasGenesis.
func (m AppModule) InitGenesis(ctx sdk.Context, cdc codec.JSONCodec, raw json.RawMessage) {
	var genesis types.GenesisState
	must(cdc.UnmarshalJSON(raw, &genesis))
	must(m.keeper.InitGenesis(ctx, &genesis))
}

// ExportGenesis implements module.HasGenesis.
func (m AppModule) ExportGenesis(ctx sdk.Context, cdc codec.JSONCodec) json.RawMessage {
	genesis, err := m.keeper.ExportGenesis(ctx)
	must(err)
	return cdc.MustMarshalJSON(genesis)
}

// EndBlock decodes and runs payloads. It must come before staking's and gov's.
func (m AppModule) EndBlock(ctx context.Context) error {
	return m.keeper.EndBlock(sdk.UnwrapSDKContext(ctx))
}

// GenerateGenesisState implements module.AppModuleSimulation.
func (AppModule) GenerateGenesisState(state *module.SimulationState) { simulation.RandomGenesis(state) }

// ProposalMsgs implements module.HasProposalMsgs.
func (AppModule) ProposalMsgs(state module.SimulationState) []simtypes.WeightedProposalMsg {
	return simulation.ProposalMsgs(state)
}

// RegisterStoreDecoder implements module.AppModuleSimulation.
func (m AppModule) RegisterStoreDecoder(registry simtypes.StoreDecoderRegistry) {
	registry[types.StoreKey] = simtypes.NewStoreDecoderFuncFromCollectionsSchema(m.keeper.Schema())
}

// WeightedOperations is empty: the SDK's simulator has no vote extensions to carry bundles.
func (AppModule) WeightedOperations(module.SimulationState) []simtypes.WeightedOperation { return nil }

// must is for the SDK's start-up interfaces, which have no error to return.
func must(err error) {
	if err != nil {
		panic(fmt.Errorf("x/sedna: %w", err))
	}
}
