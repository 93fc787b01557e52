package cli

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/query"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func checkCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check that this running validator can carry bundles",
		Long: `Check that this running validator can carry bundles: its ingress serves, its cap is safe for its
signer, it owns lanes, it is registered with the right key, and the registered address reaches it.
Run it in the node's home. The exit code is 0 only if every check passes.`,
		Example: binary + " sedna check --home ~/validator",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := interruptible(cmd)
			defer stop()
			clientCtx, err := sdkclient.GetClientQueryContext(cmd)
			if err != nil {
				return err
			}
			c := checkup{cmd: cmd, client: clientCtx}
			if c.run(ctx); c.failed {
				return errors.New("the validator cannot carry bundles yet")
			}
			return nil
		},
	}
	flags.AddQueryFlagsToCmd(cmd)
	return cmd
}

type checkup struct {
	cmd    *cobra.Command
	client sdkclient.Context
	failed bool
}

// report prints one check, and returns whether it passed.
func (c *checkup) report(name string, err error, format string, args ...any) bool {
	verdict, text := "ok", fmt.Sprintf(format, args...)
	if err != nil {
		verdict, text, c.failed = "FAIL", err.Error(), true
	}
	_, _ = fmt.Fprintf(c.cmd.OutOrStdout(), "%-4s  %-10s  %s\n", verdict, name, text)
	return err == nil
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func (c *checkup) run(ctx context.Context) {
	config, key, err := nodeIngress(c.cmd)
	if !c.report("key", err, "%s", base64.StdEncoding.EncodeToString(key)) {
		return
	}
	info, err := askOwnIngress(ctx, config, key)
	if !c.report("serving", err, "on %s", config.Listen) {
		return
	}
	remote := server.GetServerContextFromCmd(c.cmd).Config.PrivValidatorListenAddr != ""
	c.report("cap", unless(!remote || config.MaxExtensionBytes <= ingress.RemoteSignerBytes && info.Capacity <= ingress.RemoteSignerBytes,
		"a remote signer carries %d bytes and larger votes are lost: set max-extension-bytes to 0 and restart", ingress.RemoteSignerBytes),
		"%d bytes a height", info.Capacity)
	operator := sdk.ValAddress(info.Operator).String()
	if !c.report("validator", unless(len(info.Operator) > 0, "this node's key is not in the active set"), "%s", operator) {
		return
	}
	queries := types.NewQueryClient(c.client)
	table, err := queries.Lanes(ctx, &types.QueryLanesRequest{Pagination: &query.PageRequest{Key: info.Operator, Limit: 1}})
	if err == nil {
		err = unless(len(table.Validators) == 1 && table.Validators[0].Operator == operator, "the node at %s does not list it", c.client.NodeURI)
	}
	if err != nil {
		c.report("lanes", err, "")
		return
	}
	own := table.Validators[0]
	c.report("lanes", unless(len(own.Lanes) > 0, "its stake is too small to own a lane"), "%d of %d", len(own.Lanes), table.Params.Lanes)
	if !c.report("registered", unless(own.Address != "", "no: run `tx sedna register-ingress HOST:PORT`"), "%s", own.Address) {
		return
	}
	if !c.report("key match", unless(bytes.Equal(own.TlsKey, key), "the chain has another key: register again"), "the chain has this key") {
		return
	}
	sender := client.NewSender(c.client.WithChainID(info.ChainID))
	defer sender.Close()
	_, err = sender.Probe(ctx, types.Registration{Operator: operator, Address: own.Address, TlsKey: own.TlsKey})
	if reach := "from this machine"; transport.IsLocal(own.Address) {
		c.report("reachable", err, "%s alone, as the address is loopback", reach)
	} else {
		c.report("reachable", err, "%s", reach)
	}
}

func askOwnIngress(ctx context.Context, config ingress.Config, key []byte) (*types.InfoResponse, error) {
	if !config.Enable {
		return nil, errors.New("enable is false under [sedna] in app.toml")
	}
	conn, err := transport.Dial(config.Listen, key)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	info, err := types.NewIngressClient(conn).Info(ctx, &types.InfoRequest{})
	if err != nil {
		return nil, fmt.Errorf("the ingress on %s does not serve; is the node running, and restarted since its key or config changed? %w", config.Listen, err)
	}
	return info, nil
}
