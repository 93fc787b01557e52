package sedna

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/finder"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

type postSetup = func(*server.Context, client.Context, context.Context, *errgroup.Group) error

// AddServerCommands stands in for the SDK's server.AddCommandsWithStartCmdOptions. Its `start` also
// serves the ingress, and its `export` keeps vote extensions on. Call it after `init` has been
// added: `init` then turns vote extensions on, makes the ingress key and writes [sedna] to app.toml.
// If the `genesis` commands have been added, `genesis validate` also checks the denoms of Sedna's prices.
//
// A `start` that fails returns its cause, and one that is stopped closes the app once. A host with a
// StartCommandHandler gets its app as it made it, and sees to the closing itself.
func AddServerCommands(root *cobra.Command, home string, create servertypes.AppCreator, export servertypes.AppExporter, options server.StartCmdOptions) {
	var node *Node
	stockStart := options.StartCommandHandler == nil
	creator := func(logger log.Logger, db dbm.DB, trace io.Writer, appOptions servertypes.AppOptions) servertypes.Application {
		app := create(logger, db, trace, appOptions)
		if holder, ok := app.(interface{ sednaNode() *Node }); ok {
			node = holder.sednaNode()
		}
		if node == nil {
			panic(installError{errors.New("the app has no Sedna node: embed *sedna.Node in the app's struct and set it from sedna.Install")})
		}
		if stockStart {
			return closeOnce(app, node)
		}
		return app
	}
	withIngress := func(host postSetup) postSetup {
		return func(serverCtx *server.Context, clientCtx client.Context, ctx context.Context, group *errgroup.Group) error {
			if stockStart {
				quitOnFailure(ctx)
			}
			if err := node.StartSedna(ctx, serverCtx, clientCtx, group); err != nil || host == nil {
				return err
			}
			return host(serverCtx, clientCtx, ctx, group)
		}
	}
	options.PostSetup, options.PostSetupStandalone = withIngress(options.PostSetup), withIngress(options.PostSetupStandalone)

	var enableHeight int64
	exporter := func(logger log.Logger, db dbm.DB, trace io.Writer, height int64, zero bool, jailAllowed []string,
		appOptions servertypes.AppOptions, modules []string,
	) (servertypes.ExportedApp, error) {
		exported, err := export(logger, db, trace, height, zero, jailAllowed, appOptions, modules)
		enableHeight = exported.ConsensusParams.GetAbci().GetVoteExtensionsEnableHeight()
		if zero && err == nil {
			enableHeight, err = min(enableHeight, 1), checkNoDueHeights(exported.AppState)
		}
		return exported, err
	}
	if export == nil {
		exporter = nil
	}
	server.AddCommandsWithStartCmdOptions(root, home, creator, exporter, options)
	root.AddCommand(server.ModuleHashByHeightQuery(creator))

	for _, command := range root.Commands() {
		switch run := command.RunE; command.Name() {
		case "init":
			command.RunE = func(cmd *cobra.Command, args []string) error {
				if err := run(cmd, args); err != nil {
					return err
				}
				return finishInit(server.GetServerContextFromCmd(cmd))
			}
		case "start":
			command.RunE = func(cmd *cobra.Command, args []string) error {
				cmd.SilenceUsage = true // its flags have been read, and the cause must not scroll away
				return run(cmd, args)
			}
		case "export":
			command.RunE = func(cmd *cobra.Command, args []string) error {
				return exportWithExtensions(cmd, func() error { return run(cmd, args) }, &enableHeight)
			}
		}
	}
	checkDenomsOnValidate(root)
	failPlainly(root)
}

// WithPayloads returns a context whose client finds queued payloads as it finds transactions, by hash and by events.
// The `start` of AddServerCommands gives it to RegisterTxService. A host with a `start` of its own does the same.
func WithPayloads(clientCtx client.Context) client.Context { return finder.Wrap(clientCtx) }

func finishInit(ctx *server.Context) error {
	if err := enableExtensions(ctx.Config.GenesisFile(), 1); err != nil {
		return err
	}
	config, err := ingress.ReadConfig(ctx.Viper)
	if err != nil {
		return err
	}
	if _, err := transport.EnsureKey(config.KeyFile); err != nil {
		return err
	}
	path := filepath.Join(ctx.Config.RootDir, "config", "app.toml")
	existing, err := os.ReadFile(path)
	if err != nil || bytes.Contains(existing, []byte("[sedna]")) {
		return err
	}
	return os.WriteFile(path, append(existing, ingress.DefaultConfig().Template()...), 0o600)
}
