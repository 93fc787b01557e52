package sedna

import (
	"errors"
	"fmt"
	"slices"

	storetypes "cosmossdk.io/store/types"
	cmtabci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/abci"
	"github.com/cosmos-sedna/sedna/x/sedna/ante"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

// HostParts are the host's own vote extensions of the last height.
type HostParts = abci.HostParts

// Host is the handlers that BaseApp has no getter for. The host passes those that it has; nil
// stands for the SDK's default. Install finds the ante handler, mempool and PreBlocker by itself.
type Host struct {
	PostHandler     sdk.PostHandler
	PrepareProposal sdk.PrepareProposalHandler
	ProcessProposal sdk.ProcessProposalHandler
	// ExtendVote and VerifyVoteExtension see only the host's part of an extension.
	ExtendVote          sdk.ExtendVoteHandler
	VerifyVoteExtension sdk.VerifyVoteExtensionHandler
	// ReceiveParts gets those parts, their signatures checked, when the next block runs.
	ReceiveParts abci.HostPartsHandler

	// RecoveryHandlers are those that the host gives AddRunTxRecoveryHandler, in that order.
	RecoveryHandlers []baseapp.RecoveryHandler
	// CheckFee says whether a payload's gas fee is good, in place of the param min_gas_price. It is consensus code,
	// and no CheckTx has seen the payload. What it accepts should be worth as much, since the queue's budgets count on that.
	CheckFee func(ctx sdk.Context, tx sdk.FeeTx) error
	// BlockGas is for a host that fails transactions once its block is full. It returns how much gas this block has left,
	// and how much an empty one has. The queue then waits for a block with room. It is consensus code.
	BlockGas func(ctx sdk.Context) (left, whole uint64)
}

// LastParts returns, in the host's ExtendVote, the parts that the block being voted on holds of the last height's votes.
func LastParts(ctx sdk.Context) (HostParts, error) { return abci.LastParts(ctx) }

// Install wraps the app's handlers with Sedna's. Call it last before the app loads, since a handler
// set later would replace Sedna's. Its errors name the fix for wrong wiring.
func Install(app *baseapp.BaseApp, modules *module.Manager, options servertypes.AppOptions, host Host) (*Node, error) {
	node, err := install(app, modules, options, host)
	if err != nil {
		return nil, fmt.Errorf("installing x/sedna: %w", err)
	}
	return node, nil
}

// MustInstall is Install for an app constructor that has no error to return.
func MustInstall(app *baseapp.BaseApp, modules *module.Manager, options servertypes.AppOptions, host Host) *Node {
	node, err := Install(app, modules, options, host)
	if err != nil {
		panic(installError{err})
	}
	return node
}

func install(app *baseapp.BaseApp, modules *module.Manager, options servertypes.AppOptions, host Host) (*Node, error) {
	m, ok := modules.Modules[ModuleName].(AppModule)
	switch {
	case !ok || m.keeper == nil:
		return nil, errors.New("the module is missing: add sedna.ModuleConfig() to the app config, or sedna.NewAppModule(keeper) to the module manager")
	case app.IsSealed():
		return nil, errors.New("the app has loaded already: call sedna.Install before Load or LoadLatestVersion")
	case app.AnteHandler() == nil:
		return nil, errors.New("the app has no ante handler: call SetAnteHandler before sedna.Install")
	}
	order := moduleOrder{endBlock: modules.OrderEndBlockers, initGenesis: modules.OrderInitGenesis}
	if m.order != nil {
		order = *m.order
	}
	if err := order.check(); err != nil {
		return nil, err
	}
	config, err := ingress.ReadConfig(options)
	if err != nil {
		return nil, err
	}

	verifier := sigs.NewVerifier()
	anteHandler := ante.NewHandler(m.keeper, verifier, app.AnteHandler())
	runner := payload.Runner{
		Decode:   app.TxDecode,
		Ante:     anteHandler,
		Router:   app.MsgServiceRouter(),
		Post:     host.PostHandler,
		Recovery: host.RecoveryHandlers,
		CheckFee: host.CheckFee,
		BlockGas: host.BlockGas,
	}
	if err := m.keeper.Attach(runner, app.GetConsensusParams); err != nil {
		return nil, err
	}
	// The check state that PrepareCheckStater offers is CheckTx's own, and would race with the ingress.
	committed := func() (sdk.Context, error) {
		ctx, err := app.CreateQueryContextWithCheckHeader(0, false, false)
		return ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), err // query-gas-limit is not meant for the pool
	}
	pool := ingress.NewPool(config, m.keeper, verifier, committed, host.ExtendVote != nil)

	preBlocker := app.PreBlocker()
	if preBlocker == nil && order.preBlock {
		// runtime.App sets this as it loads, but only if there is none yet.
		preBlocker = func(ctx sdk.Context, _ *cmtabci.RequestFinalizeBlock) (*sdk.ResponsePreBlock, error) {
			return modules.PreBlock(ctx)
		}
	}
	warnings := host.warnings(app)
	host.fillDefaults(app)
	phases := abci.NewHandler(m.keeper, pool, verifier)
	app.SetAnteHandler(anteHandler)
	app.SetPostHandler(ante.NewPostHandler(m.keeper, host.PostHandler))
	app.SetMempool(ante.WrapMempool(app.Mempool()))
	app.SetExtendVoteHandler(phases.ExtendVote(host.ExtendVote))
	app.SetVerifyVoteExtensionHandler(phases.VerifyVoteExtension(host.VerifyVoteExtension))
	app.SetPrepareProposal(phases.PrepareProposal(host.PrepareProposal))
	guard := &optimisticGuard{app: app}
	app.SetProcessProposal(guard.wrap(phases.ProcessProposal(host.ProcessProposal)))
	app.SetPreBlocker(phases.PreBlocker(preBlocker, host.ReceiveParts))
	return &Node{config: config, keeper: m.keeper, pool: pool, committed: committed, guard: guard, warnings: warnings}, nil
}

// fillDefaults must see the app's mempool before it is wrapped, as the default handlers look at its type.
func (h *Host) fillDefaults(app *baseapp.BaseApp) {
	defaults := baseapp.NewDefaultProposalHandler(app.Mempool(), app)
	if h.PrepareProposal == nil {
		h.PrepareProposal = defaults.PrepareProposalHandler()
	}
	if h.ProcessProposal == nil {
		h.ProcessProposal = defaults.ProcessProposalHandler()
	}
	if h.VerifyVoteExtension == nil {
		h.VerifyVoteExtension = baseapp.NoOpVerifyVoteExtensionHandler()
	}
}

type moduleOrder struct {
	endBlock, initGenesis []string
	preBlock              bool
}

func (o moduleOrder) check() error {
	at := slices.Index(o.endBlock, ModuleName)
	if at < 0 || slices.Contains(o.endBlock[:at], "staking") || slices.Contains(o.endBlock[:at], "gov") {
		return fmt.Errorf("wrong module order: put %q first among the end blockers, before staking and gov", ModuleName)
	}
	at = slices.Index(o.initGenesis, ModuleName)
	for _, earlier := range []string{"auth", "bank", "staking", "genutil"} {
		if at < 0 || slices.Contains(o.initGenesis[at:], earlier) {
			return fmt.Errorf("wrong module order: put %q after auth, bank, staking and genutil in the genesis order", ModuleName)
		}
	}
	return nil
}
