package sedna

import (
	"cmp"

	runtimev1alpha1 "cosmossdk.io/api/cosmos/app/runtime/v1alpha1"
	appv1alpha1 "cosmossdk.io/api/cosmos/app/v1alpha1"
	"cosmossdk.io/core/appmodule"
	"cosmossdk.io/core/store"
	"cosmossdk.io/depinject"
	"cosmossdk.io/depinject/appconfig"
	"github.com/cosmos/cosmos-sdk/codec"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"

	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func init() {
	appconfig.RegisterModule(&types.Module{}, appconfig.Provide(ProvideModule))
}

// ModuleConfig is the module's entry in an app config, with gov as its authority.
func ModuleConfig() *appv1alpha1.ModuleConfig {
	return &appv1alpha1.ModuleConfig{Name: ModuleName, Config: appconfig.WrapAny(&types.Module{})}
}

// ModuleInputs is what depinject gives the module.
type ModuleInputs struct {
	depinject.In

	Config   *types.Module
	Runtime  *runtimev1alpha1.Module
	Codec    codec.Codec
	Store    store.KVStoreService
	Accounts types.AccountKeeper
	Bank     types.BankKeeper
	Staking  types.StakingKeeper
}

// ModuleOutputs is what the module gives depinject.
type ModuleOutputs struct {
	depinject.Out

	Keeper *keeper.Keeper
	Module appmodule.AppModule
}

// ProvideModule builds the module for depinject.
func ProvideModule(in ModuleInputs) (ModuleOutputs, error) {
	address := authtypes.NewModuleAddressOrBech32Address(cmp.Or(in.Config.Authority, govtypes.ModuleName))
	authority, err := in.Accounts.AddressCodec().BytesToString(address)
	if err != nil {
		return ModuleOutputs{}, err
	}
	k := keeper.NewKeeper(in.Codec, in.Store, in.Accounts, in.Bank, in.Staking, authority)
	order := &moduleOrder{endBlock: in.Runtime.EndBlockers, initGenesis: in.Runtime.InitGenesis, preBlock: len(in.Runtime.PreBlockers) > 0}
	return ModuleOutputs{Keeper: k, Module: AppModule{k, order}}, nil
}
