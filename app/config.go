package app

import (
	runtimev1alpha1 "cosmossdk.io/api/cosmos/app/runtime/v1alpha1"
	appv1alpha1 "cosmossdk.io/api/cosmos/app/v1alpha1"
	authmodulev1 "cosmossdk.io/api/cosmos/auth/module/v1"
	authzmodulev1 "cosmossdk.io/api/cosmos/authz/module/v1"
	bankmodulev1 "cosmossdk.io/api/cosmos/bank/module/v1"
	consensusmodulev1 "cosmossdk.io/api/cosmos/consensus/module/v1"
	distrmodulev1 "cosmossdk.io/api/cosmos/distribution/module/v1"
	genutilmodulev1 "cosmossdk.io/api/cosmos/genutil/module/v1"
	govmodulev1 "cosmossdk.io/api/cosmos/gov/module/v1"
	mintmodulev1 "cosmossdk.io/api/cosmos/mint/module/v1"
	slashingmodulev1 "cosmossdk.io/api/cosmos/slashing/module/v1"
	stakingmodulev1 "cosmossdk.io/api/cosmos/staking/module/v1"
	txconfigv1 "cosmossdk.io/api/cosmos/tx/config/v1"
	upgrademodulev1 "cosmossdk.io/api/cosmos/upgrade/module/v1"
	"cosmossdk.io/depinject"
	"cosmossdk.io/depinject/appconfig"
	"github.com/cosmos/cosmos-sdk/types/module"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/cosmos/cosmos-sdk/x/gov"

	"github.com/cosmos-sedna/sedna/x/sedna"

	// Each of these registers its module with depinject.
	_ "cosmossdk.io/x/upgrade"
	_ "github.com/cosmos/cosmos-sdk/x/auth"
	_ "github.com/cosmos/cosmos-sdk/x/auth/tx/config"
	_ "github.com/cosmos/cosmos-sdk/x/authz/module"
	_ "github.com/cosmos/cosmos-sdk/x/bank"
	_ "github.com/cosmos/cosmos-sdk/x/consensus"
	_ "github.com/cosmos/cosmos-sdk/x/distribution"
	_ "github.com/cosmos/cosmos-sdk/x/mint"
	_ "github.com/cosmos/cosmos-sdk/x/slashing"
	_ "github.com/cosmos/cosmos-sdk/x/staking"
)

// Config is the app's wiring, for depinject.
func Config() depinject.Config {
	runtime := &runtimev1alpha1.Module{
		AppName:       Name,
		PreBlockers:   []string{"upgrade", "auth"},
		BeginBlockers: []string{"mint", "distribution", "slashing", "staking", "authz"},
		EndBlockers: []string{
			sedna.ModuleName,
			"bank", "gov", "staking",
		},
		InitGenesis: []string{
			"auth", "bank", "distribution", "staking", "slashing", "gov", "mint", "genutil", "authz", "upgrade",
			sedna.ModuleName,
		},
		OverrideStoreKeys: []*runtimev1alpha1.StoreKeyConfig{{ModuleName: "auth", KvStoreKey: authtypes.StoreKey}},
		SkipStoreKeys:     []string{"tx"},
	}
	auth := &authmodulev1.Module{
		Bech32Prefix:                AccountAddressPrefix,
		EnableUnorderedTransactions: true,
		ModuleAccountPermissions: []*authmodulev1.ModuleAccountPermission{
			{Account: authtypes.FeeCollectorName},
			{Account: "distribution"},
			{Account: "mint", Permissions: []string{authtypes.Minter}},
			{Account: "bonded_tokens_pool", Permissions: []string{authtypes.Burner, authtypes.Staking}},
			{Account: "not_bonded_tokens_pool", Permissions: []string{authtypes.Burner, authtypes.Staking}},
			{Account: "gov", Permissions: []string{authtypes.Burner}},
			{Account: sedna.ModuleName},
		},
	}
	bank := &bankmodulev1.Module{BlockedModuleAccountsOverride: []string{
		authtypes.FeeCollectorName, "distribution", "mint", "bonded_tokens_pool", "not_bonded_tokens_pool",
		sedna.ModuleName,
	}}
	modules := []*appv1alpha1.ModuleConfig{
		{Name: "runtime", Config: appconfig.WrapAny(runtime)},
		{Name: "auth", Config: appconfig.WrapAny(auth)},
		{Name: "bank", Config: appconfig.WrapAny(bank)},
		{Name: "staking", Config: appconfig.WrapAny(&stakingmodulev1.Module{})},
		{Name: "slashing", Config: appconfig.WrapAny(&slashingmodulev1.Module{})},
		{Name: "distribution", Config: appconfig.WrapAny(&distrmodulev1.Module{})},
		{Name: "mint", Config: appconfig.WrapAny(&mintmodulev1.Module{})},
		{Name: "gov", Config: appconfig.WrapAny(&govmodulev1.Module{})},
		{Name: "authz", Config: appconfig.WrapAny(&authzmodulev1.Module{})},
		{Name: "consensus", Config: appconfig.WrapAny(&consensusmodulev1.Module{})},
		{Name: "upgrade", Config: appconfig.WrapAny(&upgrademodulev1.Module{})},
		{Name: "genutil", Config: appconfig.WrapAny(&genutilmodulev1.Module{})},
		{Name: "tx", Config: appconfig.WrapAny(&txconfigv1.Config{SkipPostHandler: true})},
		sedna.ModuleConfig(),
	}
	return depinject.Configs(
		appconfig.Compose(&appv1alpha1.Config{Modules: modules}),
		depinject.Supply(map[string]module.AppModuleBasic{
			"genutil": genutil.NewAppModuleBasic(genutiltypes.DefaultMessageValidator),
			"gov":     gov.NewAppModuleBasic(nil),
		}),
	)
}
