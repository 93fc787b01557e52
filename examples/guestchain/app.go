package main

import (
	"encoding/json"
	"io"

	"cosmossdk.io/core/store"
	"cosmossdk.io/log"
	storetypes "cosmossdk.io/store/types"
	"cosmossdk.io/x/upgrade"
	upgradekeeper "cosmossdk.io/x/upgrade/keeper"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/codec/address"
	"github.com/cosmos/cosmos-sdk/runtime"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/std"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	"github.com/cosmos/cosmos-sdk/x/auth/ante"
	authkeeper "github.com/cosmos/cosmos-sdk/x/auth/keeper"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/cosmos-sdk/x/bank"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
	"github.com/cosmos/cosmos-sdk/x/consensus"
	consensuskeeper "github.com/cosmos/cosmos-sdk/x/consensus/keeper"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/cosmos/cosmos-sdk/x/gov"
	govkeeper "github.com/cosmos/cosmos-sdk/x/gov/keeper"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"
	"github.com/cosmos/cosmos-sdk/x/staking"
	stakingkeeper "github.com/cosmos/cosmos-sdk/x/staking/keeper"
	"github.com/cosmos/ibc-go/v10/modules/apps/transfer"
	transferkeeper "github.com/cosmos/ibc-go/v10/modules/apps/transfer/keeper"
	ibc "github.com/cosmos/ibc-go/v10/modules/core"
	porttypes "github.com/cosmos/ibc-go/v10/modules/core/05-port/types"
	ibckeeper "github.com/cosmos/ibc-go/v10/modules/core/keeper"
	"github.com/spf13/cast"

	"example.com/guestchain/exchange"
	"example.com/guestchain/guestbook"

	"github.com/cosmos-sedna/sedna/x/sedna" // sedna

	sednakeeper "github.com/cosmos-sedna/sedna/x/sedna/keeper" // sedna

	sednaupgrade "github.com/cosmos-sedna/sedna/x/sedna/upgrade" // sedna
)

// App is a chain wired by hand. Without the lines marked as Sedna's, it is the chain before its upgrade.
type App struct {
	*baseapp.BaseApp
	*sedna.Node // sedna

	cdc      codec.Codec
	txConfig client.TxConfig
	basics   module.BasicManager
	modules  *module.Manager
	accounts authkeeper.AccountKeeper
	coins    bankkeeper.Keeper
}

func newApp(logger log.Logger, db dbm.DB, _ io.Writer, options servertypes.AppOptions, baseOptions ...func(*baseapp.BaseApp)) *App {
	cdc := newCodec()
	app := &App{cdc: cdc, txConfig: authtx.NewTxConfig(cdc, authtx.DefaultSignModes)}
	app.BaseApp = baseapp.NewBaseApp("guestchain", logger, db, app.txConfig.TxDecoder(), baseOptions...)
	app.SetInterfaceRegistry(cdc.InterfaceRegistry())
	app.SetTxEncoder(app.txConfig.TxEncoder())

	keys := storetypes.NewKVStoreKeys(
		"acc", "bank", "staking", "gov", "consensus", "upgrade", "ibc", "transfer", guestbook.Name,
		sedna.ModuleName, // sedna
	)
	permissions := map[string][]string{
		authtypes.FeeCollectorName: nil,
		"gov":                      {authtypes.Burner},
		"transfer":                 {authtypes.Minter, authtypes.Burner},
		"bonded_tokens_pool":       {authtypes.Burner, authtypes.Staking},
		"not_bonded_tokens_pool":   {authtypes.Burner, authtypes.Staking},

		sedna.ModuleName: nil, // sedna
	}
	blocked := map[string]bool{}
	for name := range permissions {
		if name != "gov" {
			blocked[authtypes.NewModuleAddress(name).String()] = true
		}
	}
	kv := func(name string) store.KVStoreService { return runtime.NewKVStoreService(keys[name]) }
	authority := authtypes.NewModuleAddress("gov").String()

	params := consensuskeeper.NewKeeper(cdc, kv("consensus"), authority, runtime.EventService{})
	accounts := authkeeper.NewAccountKeeper(cdc, kv("acc"), authtypes.ProtoBaseAccount, permissions, address.NewBech32Codec(prefix), prefix, authority)
	coins := bankkeeper.NewBaseKeeper(cdc, kv("bank"), accounts, blocked, authority, logger)
	stakes := stakingkeeper.NewKeeper(cdc, kv("staking"), accounts, coins, authority,
		address.NewBech32Codec(prefix+"valoper"), address.NewBech32Codec(prefix+"valcons"))
	proposals := govkeeper.NewKeeper(cdc, kv("gov"), accounts, coins, stakes, nil, app.MsgServiceRouter(), govtypes.DefaultConfig(), authority)
	upgrades := upgradekeeper.NewKeeper(nil, kv("upgrade"), cdc, cast.ToString(options.Get("home")), app.BaseApp, authority)
	channels := ibckeeper.NewKeeper(cdc, kv("ibc"), nil, upgrades, authority)
	transfers := transferkeeper.NewKeeper(cdc, kv("transfer"), nil, channels.ChannelKeeper, channels.ChannelKeeper, app.MsgServiceRouter(), accounts, coins, authority)
	channels.SetRouter(porttypes.NewRouter().AddRoute("transfer", transfer.NewIBCModule(transfers)))
	book := guestbook.Module{Store: keys[guestbook.Name]}

	modules := module.NewManager(
		auth.NewAppModule(cdc, accounts, nil, nil), bank.NewAppModule(cdc, coins, accounts, nil),
		staking.NewAppModule(cdc, stakes, accounts, coins, nil), gov.NewAppModule(cdc, proposals, accounts, coins, nil),
		genutil.NewAppModule(accounts, stakes, app, app.txConfig), consensus.NewAppModule(cdc, params),
		upgrade.NewAppModule(upgrades, accounts.AddressCodec()), book, exchange.Module{Bank: coins},
		ibc.NewAppModule(channels), transfer.NewAppModule(transfers),
		sedna.NewAppModule(sednakeeper.NewKeeper(cdc, kv(sedna.ModuleName), accounts, coins, stakes, authority)), // sedna
	)
	modules.SetOrderPreBlockers("upgrade", "auth")
	modules.SetOrderEndBlockers(
		sedna.ModuleName, // sedna
		"gov", "staking", "bank", "genutil",
	)
	modules.SetOrderInitGenesis(
		"auth", "bank", "staking", "gov", "genutil", "upgrade", "consensus", "ibc", "transfer",
		sedna.ModuleName, // sedna
	)
	app.modules, app.accounts, app.coins = modules, accounts, coins
	app.basics = module.NewBasicManagerFromManager(modules, map[string]module.AppModuleBasic{
		"genutil": genutil.NewAppModuleBasic(genutiltypes.DefaultMessageValidator),
	})
	std.RegisterInterfaces(cdc.InterfaceRegistry())
	app.basics.RegisterInterfaces(cdc.InterfaceRegistry())
	configurator := module.NewConfigurator(cdc, app.MsgServiceRouter(), app.GRPCQueryRouter())
	must(modules.RegisterServices(configurator))

	app.MountKVStores(keys)
	app.SetParamStore(params.ParamsStore)
	app.SetInitChainer(func(ctx sdk.Context, req *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
		var genesis map[string]json.RawMessage
		must(json.Unmarshal(req.AppStateBytes, &genesis))
		must(upgrades.SetModuleVersionMap(ctx, modules.GetVersionMap()))
		return modules.InitGenesis(ctx, cdc, genesis)
	})
	app.SetPreBlocker(func(ctx sdk.Context, _ *abci.RequestFinalizeBlock) (*sdk.ResponsePreBlock, error) {
		return modules.PreBlock(ctx)
	})
	app.SetBeginBlocker(modules.BeginBlock)
	app.SetEndBlocker(modules.EndBlock)
	standard, err := ante.NewAnteHandler(ante.HandlerOptions{AccountKeeper: accounts, BankKeeper: coins, SignModeHandler: app.txConfig.SignModeHandler()})
	must(err)
	app.SetAnteHandler(func(ctx sdk.Context, tx sdk.Tx, simulate bool) (sdk.Context, error) {
		return guestbook.Polite{}.AnteHandle(ctx, tx, simulate, standard)
	})
	app.SetPostHandler(book.CountVisit)
	app.SetExtendVoteHandler(book.ExtendVote)
	app.SetVerifyVoteExtensionHandler(book.VerifyVote)

	sednaupgrade.MustRegister("sedna", app.BaseApp, upgrades, modules, configurator) // sedna

	receive := func(ctx sdk.Context, votes sedna.HostParts) error { return book.Report(ctx, votes.Votes) }                                     // sedna
	host := sedna.Host{PostHandler: book.CountVisit, ExtendVote: book.ExtendVote, VerifyVoteExtension: book.VerifyVote, ReceiveParts: receive} // sedna
	app.Node = sedna.MustInstall(app.BaseApp, modules, options, host)                                                                          // sedna

	must(app.LoadLatestVersion())
	return app
}
