// Package node assembles sednachaind's command line.
package node

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"cosmossdk.io/core/appmodule"
	"cosmossdk.io/depinject"
	"cosmossdk.io/log"
	cmtconfig "github.com/cometbft/cometbft/config"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	clientconfig "github.com/cosmos/cosmos-sdk/client/config"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/cosmos/cosmos-sdk/server"
	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	"github.com/cosmos/cosmos-sdk/version"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	txconfig "github.com/cosmos/cosmos-sdk/x/auth/tx/config"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
)

const (
	binary    = app.Name + "d"
	envPrefix = "SEDNACHAIND"
)

// Main runs the command line, and exits if it fails. Tests give it an app that misbehaves.
func Main(create servertypes.AppCreator) {
	home, _ := os.UserHomeDir() // without one, the default is under the working directory
	home = filepath.Join(home, "."+app.Name)
	root, err := newRoot(create, home)
	if err == nil {
		err = servercmd.Execute(root, envPrefix, home)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "Error: "+err.Error())
		os.Exit(1)
	}
}

// NewApp is the app as `start` runs it.
func NewApp(logger log.Logger, db dbm.DB, trace io.Writer, options servertypes.AppOptions) servertypes.Application {
	return app.New(logger, db, trace, true, options, server.DefaultBaseappOptions(options)...)
}

// Wiring is what the command line needs of the app.
type Wiring struct {
	Client  client.Context
	Basics  module.BasicManager
	Modules map[string]appmodule.AppModule
}

// Wire builds the codecs and modules, with no store.
func Wire() (w Wiring, err error) {
	var (
		cdc      codec.Codec
		registry codectypes.InterfaceRegistry
		amino    *codec.LegacyAmino
		txConfig client.TxConfig
	)
	err = depinject.Inject(depinject.Configs(app.Config(), depinject.Supply(log.NewNopLogger())), &cdc, &registry, &amino, &txConfig, &w.Basics, &w.Modules)
	w.Client = client.Context{}.WithCodec(cdc).WithInterfaceRegistry(registry).WithLegacyAmino(amino).WithTxConfig(txConfig).
		WithInput(os.Stdin).WithAccountRetriever(authtypes.AccountRetriever{}).WithViper(envPrefix)
	return w, err
}

func newRoot(create servertypes.AppCreator, home string) (*cobra.Command, error) {
	wiring, err := Wire()
	if err != nil {
		return nil, err
	}
	setVersion()
	root := &cobra.Command{
		Use:           binary,
		Short:         "A Cosmos SDK chain with private, coded transaction lanes",
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			cmd.SilenceUsage = true
			cmd.SetOut(cmd.OutOrStdout())
			cmd.SetErr(cmd.ErrOrStderr())
			return configure(cmd, wiring.Client.WithHomeDir(home))
		},
	}
	return root, addCommands(root, wiring, create, home)
}

// configure loads the home's config files, making those that are missing.
func configure(cmd *cobra.Command, clientCtx client.Context) error {
	if needsNoHome(cmd) {
		return client.SetCmdClientContext(cmd, clientCtx.WithKeyring(keyring.NewInMemory(clientCtx.Codec)))
	}
	// A bad value in a file must not keep out the command that mends it.
	if cmd.HasParent() && cmd.Parent().Name() == "config" && hasConfigFiles(cmd) {
		return nil
	}
	// The SDK would open the default keyring before it has read which one the home uses.
	if home, _ := cmd.Flags().GetString(flags.FlagHome); home != "" {
		clientCtx = clientCtx.WithHomeDir(home)
	}
	clientCtx, err := clientconfig.ReadFromClientConfig(clientCtx.WithCmdContext(cmd.Context()))
	if err != nil {
		return err
	}
	if err := client.SetCmdClientContextHandler(clientCtx, cmd); err != nil {
		return err
	}
	if err := askNodeForCoinMetadata(cmd); err != nil {
		return err
	}
	// The SDK takes gas-prices from client.toml too, and would then refuse --fees.
	if cmd.Flags().Changed(flags.FlagFees) && !cmd.Flags().Changed(flags.FlagGasPrices) {
		clientCtx.Viper.Set(flags.FlagGasPrices, "")
	}
	template, appConfig := devnet.AppConfig()
	return server.InterceptConfigsPreRunHandler(cmd, template, appConfig, cmtconfig.DefaultConfig())
}

func hasConfigFiles(cmd *cobra.Command) bool {
	home, _ := cmd.Flags().GetString(flags.FlagHome)
	return !slices.ContainsFunc([]string{"client.toml", "app.toml", "config.toml"}, func(name string) bool {
		_, err := os.Stat(filepath.Join(home, "config", name))
		return err != nil
	})
}

// askNodeForCoinMetadata makes textual signing work. The app's own handler reads x/bank's store, which a command does not have.
func askNodeForCoinMetadata(cmd *cobra.Command) error {
	clientCtx := client.GetClientContextFromCmd(cmd)
	config, err := authtx.NewTxConfigWithOptions(clientCtx.Codec, authtx.ConfigOptions{
		EnabledSignModes:           append(slices.Clone(authtx.DefaultSignModes), signing.SignMode_SIGN_MODE_TEXTUAL),
		SigningContext:             clientCtx.InterfaceRegistry.SigningContext(),
		TextualCoinMetadataQueryFn: txconfig.NewGRPCCoinMetadataQueryFn(clientCtx),
	})
	if err != nil {
		return err
	}
	return client.SetCmdClientContext(cmd, clientCtx.WithTxConfig(config))
}

// needsNoHome is true of commands that must leave no file behind.
func needsNoHome(cmd *cobra.Command) bool {
	switch cmd.Name() {
	case "devnet", "version", "help", "bash", "zsh", "fish", "powershell", cobra.ShellCompRequestCmd:
		return true
	case "plan":
		return cmd.Flags().Changed("stakes") || cmd.Flags().Changed("model") && cmd.Flag("model").Value.String() == "paper"
	}
	// Such a group of commands only prints help, and has not read --home.
	return cmd.HasSubCommands() && cmd.DisableFlagParsing
}

// setVersion fills in what the linker has not, as under `go install`.
func setVersion() {
	version.Name, version.AppName = app.Name, binary
	if info, ok := debug.ReadBuildInfo(); ok && version.Version == "" {
		version.Version = info.Main.Version
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				version.Commit = setting.Value
			}
		}
	}
}
