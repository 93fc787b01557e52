package sedna

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

type postSetup = func(*server.Context, client.Context, context.Context, *errgroup.Group) error

// AddServerCommands stands in for the SDK's server.AddCommandsWithStartCmdOptions. Its `start` also
// serves the ingress, and its `export` keeps vote extensions on. Call it after `init` has been
// added: `init` then turns vote extensions on, makes the ingress key and writes [sedna] to app.toml.
func AddServerCommands(root *cobra.Command, home string, create servertypes.AppCreator, export servertypes.AppExporter, options server.StartCmdOptions) {
	var node *Node
	creator := func(logger log.Logger, db dbm.DB, trace io.Writer, appOptions servertypes.AppOptions) servertypes.Application {
		app := create(logger, db, trace, appOptions)
		if holder, ok := app.(interface{ sednaNode() *Node }); ok {
			node = holder.sednaNode()
		}
		if node == nil {
			must(errors.New("the app has no Sedna node: embed *sedna.Node in the app's struct and set it from sedna.Install"))
		}
		return app
	}
	withIngress := func(host postSetup) postSetup {
		return func(serverCtx *server.Context, clientCtx client.Context, ctx context.Context, group *errgroup.Group) error {
			if err := node.start(ctx, serverCtx, clientCtx, group); err != nil || host == nil {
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
		if enableHeight = exported.ConsensusParams.GetAbci().GetVoteExtensionsEnableHeight(); zero && err == nil {
			enableHeight, err = min(enableHeight, 1), checkSettled(exported.AppState)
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
		case "export":
			command.RunE = func(cmd *cobra.Command, args []string) error {
				return exportWithExtensions(cmd, func() error { return run(cmd, args) }, &enableHeight)
			}
		}
	}
}

// checkSettled refuses a state with an open escrow, which a chain that counts from zero again
// would keep locked until it reached the old heights.
func checkSettled(appState []byte) error {
	var state struct {
		Sedna struct {
			Transactions []struct{ Record struct{ Escrow *struct{} } }
		}
	}
	err := json.Unmarshal(appState, &state)
	for _, tx := range state.Sedna.Transactions {
		if tx.Record.Escrow != nil {
			return errors.New("x/sedna has open escrows, whose expiries name absolute heights: export without --for-zero-height, or at a height with none")
		}
	}
	return err
}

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

func enableExtensions(path string, height int64) error {
	genesis, err := genutiltypes.AppGenesisFromFile(path)
	if err != nil {
		return err
	}
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = max(height, genesis.InitialHeight)
	return genesis.SaveAs(path)
}

// exportWithExtensions puts back the enable height, which the SDK's export drops.
func exportWithExtensions(cmd *cobra.Command, run func() error, height *int64) error {
	out := cmd.OutOrStdout()
	var printed bytes.Buffer
	cmd.SetOut(&printed)
	err := run()
	cmd.SetOut(out)
	if err != nil {
		return err
	}
	path, _ := cmd.Flags().GetString(flags.FlagOutputDocument)
	if *height == 0 {
		_, err = printed.WriteTo(out)
		return err
	} else if path != "" {
		return enableExtensions(path, *height)
	}
	genesis, err := genutiltypes.AppGenesisFromReader(&printed)
	if err != nil {
		return fmt.Errorf("reading the exported genesis: %w", err)
	}
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = max(*height, genesis.InitialHeight)
	return json.NewEncoder(out).Encode(genesis)
}
