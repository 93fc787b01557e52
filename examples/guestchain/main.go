// Command guestchain is a second chain that embeds Sedna: wired by hand, with its own address prefix,
// modules, IBC, ante decorator, post handler and vote extension, and with unordered transactions off.
package main

import (
	"fmt"
	"io"
	"os"

	"cosmossdk.io/log"
	cmtconfig "github.com/cometbft/cometbft/config"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	clientconfig "github.com/cosmos/cosmos-sdk/client/config"
	"github.com/cosmos/cosmos-sdk/client/keys"
	"github.com/cosmos/cosmos-sdk/client/rpc"
	"github.com/cosmos/cosmos-sdk/codec"
	codectestutil "github.com/cosmos/cosmos-sdk/codec/testutil"
	"github.com/cosmos/cosmos-sdk/server"
	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	genutilcli "github.com/cosmos/cosmos-sdk/x/genutil/client/cli"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/x/sedna" // sedna

	sednacli "github.com/cosmos-sedna/sedna/x/sedna/client/cli" // sedna
)

const prefix, home = "guest", ".guestchain"

func newCodec() *codec.ProtoCodec {
	return codectestutil.CodecOptions{AccAddressPrefix: prefix, ValAddressPrefix: prefix + "valoper"}.NewCodec()
}

func init() {
	sdk.GetConfig().SetBech32PrefixForAccount(prefix, prefix+"pub")
	sdk.GetConfig().SetBech32PrefixForValidator(prefix+"valoper", prefix+"valoperpub")
	sdk.GetConfig().SetBech32PrefixForConsensusNode(prefix+"valcons", prefix+"valconspub")
}

func main() { run(createApp) }

func createApp(logger log.Logger, db dbm.DB, trace io.Writer, options servertypes.AppOptions) servertypes.Application {
	return newApp(logger, db, trace, options, server.DefaultBaseappOptions(options)...)
}

// scratchApp is for its codecs and commands.
func scratchApp() *App {
	scratch, err := os.MkdirTemp("", "guestchain")
	must(err)
	defer os.RemoveAll(scratch)
	return newApp(log.NewNopLogger(), dbm.NewMemDB(), nil, sims.NewAppOptionsWithFlagHome(scratch))
}

func run(create servertypes.AppCreator) {
	app := scratchApp()
	root := &cobra.Command{Use: "guestchain", SilenceErrors: true, SilenceUsage: true, PersistentPreRunE: app.configure}
	tx, query := &cobra.Command{Use: "tx"}, &cobra.Command{Use: "query"}
	app.basics.AddTxCommands(tx)
	tx.AddCommand(authcli.GetSignCommand(), authcli.GetSignBatchCommand(), authcli.GetBroadcastCommand())
	query.AddCommand(authcli.QueryTxCmd(), authcli.QueryTxsByEventsCmd(), rpc.WaitTxCmd())
	root.AddCommand(tx, query, keys.Commands(), genutilcli.InitCmd(app.basics, home), genutilcli.Commands(app.txConfig, app.basics, home))
	sedna.AddServerCommands(root, home, create, nil, server.StartCmdOptions{}) // sedna, in place of server.AddCommandsWithStartCmdOptions
	sednacli.AddCommands(root)                                                 // sedna

	if err := servercmd.Execute(root, "", home); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (app *App) configure(cmd *cobra.Command, _ []string) error {
	cmd.SetOut(cmd.OutOrStdout())
	dir, _ := cmd.Flags().GetString("home")
	ctx, err := clientconfig.ReadFromClientConfig(client.Context{}.WithCodec(app.cdc).WithInterfaceRegistry(app.cdc.InterfaceRegistry()).
		WithTxConfig(app.txConfig).WithAccountRetriever(authtypes.AccountRetriever{}).WithInput(os.Stdin).WithHomeDir(dir).WithViper(""))
	if err != nil {
		return err
	}
	if err := client.SetCmdClientContextHandler(ctx, cmd); err != nil {
		return err
	}
	config := serverconfig.DefaultConfig()
	config.MinGasPrices, config.AppDBBackend = "0stake", "pebbledb"
	return server.InterceptConfigsPreRunHandler(cmd, serverconfig.DefaultConfigTemplate, config, cmtconfig.DefaultConfig())
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
