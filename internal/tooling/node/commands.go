package node

import (
	"io"

	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/debug"
	"github.com/cosmos/cosmos-sdk/client/keys"
	"github.com/cosmos/cosmos-sdk/client/pruning"
	"github.com/cosmos/cosmos-sdk/client/rpc"
	"github.com/cosmos/cosmos-sdk/client/snapshot"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	genutilcli "github.com/cosmos/cosmos-sdk/x/genutil/client/cli"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/tooling/autocli"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/internal/tooling/settings"
	"github.com/cosmos-sedna/sedna/x/sedna"
	sednacli "github.com/cosmos-sedna/sedna/x/sedna/client/cli"
)

func addCommands(root *cobra.Command, w Wiring, create servertypes.AppCreator, home string) error {
	query := &cobra.Command{Use: "query", Aliases: []string{"q"}, Short: "Query the chain", RunE: client.ValidateCmd}
	query.AddCommand(rpc.WaitTxCmd(), rpc.ValidatorCommand(), authcli.QueryTxCmd(), authcli.QueryTxsByEventsCmd(),
		server.QueryBlockCmd(), server.QueryBlocksCmd(), server.QueryBlockResultsCmd())
	tx := &cobra.Command{Use: "tx", Short: "Build, sign and send transactions", RunE: client.ValidateCmd}
	tx.AddCommand(authcli.GetSignCommand(), authcli.GetSignBatchCommand(), authcli.GetMultiSignCommand(), authcli.GetMultiSignBatchCmd(),
		authcli.GetValidateSignaturesCommand(), authcli.GetBroadcastCommand(), authcli.GetEncodeCommand(), authcli.GetDecodeCommand(), authcli.GetSimulateCmd())
	w.Basics.AddTxCommands(tx)
	if err := autocli.Add(query, tx, w.Modules); err != nil {
		return err
	}
	root.AddCommand(query, tx, keys.Commands(), settings.Command(), debug.Cmd(), server.StatusCommand(), pruning.Cmd(create, home), snapshot.Cmd(create),
		genutilcli.InitCmd(w.Basics, home), genutilcli.Commands(w.Client.TxConfig, w.Basics, home), devnet.Command(w.Client, w.Basics))

	sedna.AddServerCommands(root, home, create, export, server.StartCmdOptions{})
	sednacli.AddCommands(root)

	tools, _, err := root.Find([]string{sedna.ModuleName})
	if err == nil {
		tools.AddCommand(load.Command())
	}
	return err
}

func export(logger log.Logger, db dbm.DB, trace io.Writer, height int64, forZeroHeight bool, jailAllowed []string,
	options servertypes.AppOptions, modules []string,
) (servertypes.ExportedApp, error) {
	chain := app.New(logger, db, trace, height == -1, options)
	if height != -1 {
		if err := chain.LoadHeight(height); err != nil {
			return servertypes.ExportedApp{}, err
		}
	}
	return chain.ExportAppStateAndValidators(forZeroHeight, jailAllowed, modules)
}
