package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/query"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/spf13/cobra"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func checkCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check that this running validator can carry bundles",
		Long: `Check that this running validator can carry bundles: its config is valid, its ingress serves, its limits
let a transaction through and are safe for its signer, senders can hold the coins that it asks for, it owns lanes,
it is registered with the right key, the registered address reaches it, and a transfer can be planned.
Run it in the node's home. The exit code is 0 only if no check fails.`,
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
			c.run(ctx)
			return c.finish()
		},
	}
	flags.AddQueryFlagsToCmd(cmd)
	return cmd
}

// The verdicts of a check. A warning is about something that passes by itself.
const (
	verdictOK   = "ok"
	verdictWarn = "warn"
	verdictFail = "fail"
)

type finding struct {
	Name    string `json:"name"`
	Verdict string `json:"verdict"`
	Detail  string `json:"detail"`
}

type checkup struct {
	cmd      *cobra.Command
	client   sdkclient.Context
	findings []finding
}

// report notes one check, and returns whether it passed.
func (c *checkup) report(name string, err error, format string, args ...any) bool {
	if err != nil {
		c.note(finding{name, verdictFail, plain(err).Error()})
	} else {
		c.note(finding{name, verdictOK, fmt.Sprintf(format, args...)})
	}
	return err == nil
}

func (c *checkup) note(f finding) {
	c.findings = append(c.findings, f)
	if c.client.OutputFormat == flags.OutputFormatJSON {
		return
	}
	if f.Verdict != verdictOK {
		f.Verdict = strings.ToUpper(f.Verdict)
	}
	_, _ = fmt.Fprintf(c.cmd.OutOrStdout(), "%-4s  %-10s  %s\n", f.Verdict, f.Name, f.Detail)
}

func (c *checkup) finish() error {
	ok := !slices.ContainsFunc(c.findings, func(f finding) bool { return f.Verdict == verdictFail })
	if c.client.OutputFormat == flags.OutputFormatJSON {
		output := struct {
			OK     bool      `json:"ok"`
			Checks []finding `json:"checks"`
		}{ok, c.findings}
		if err := printValue(c.client, output); err != nil {
			return err
		}
	}
	return unless(ok, "the validator cannot carry bundles yet")
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func (c *checkup) run(ctx context.Context) {
	config, err := nodeConfig(c.cmd)
	if err == nil && !server.GetServerContextFromCmd(c.cmd).Viper.InConfig(types.ModuleName) {
		c.note(finding{"config", verdictWarn, "app.toml has no [sedna] section, so the defaults apply"})
	} else if !c.report("config", err, "[sedna] in app.toml is valid") {
		return
	}
	key, err := nodeKey(config)
	if !c.report("key", err, "%s", base64.StdEncoding.EncodeToString(key)) {
		return
	}
	info, err := askOwnIngress(ctx, config, key)
	if !c.report("serving", err, "on %s", config.Listen) {
		return
	}
	operator := sdk.ValAddress(info.Operator).String()
	if !c.report("validator", unless(len(info.Operator) > 0, "this node's key is not in the active set"), "%s", operator) {
		return
	}
	own, params, err := c.ownRow(ctx, info.Operator)
	if !c.report("lanes", err, "%d of %d", len(own.Lanes), params.Lanes) {
		return
	}
	remote := server.GetServerContextFromCmd(c.cmd).Config.PrivValidatorListenAddr != ""
	c.report("cap", checkCap(config, int(info.Capacity), int(own.Budget), remote), "%d bytes a height", info.Capacity)
	c.report("denom", c.checkSupply(ctx, params), "bytes are paid for in %s", params.MinBytePrice.Denom)
	c.note(priceFinding(info, params))
	c.note(roomFinding(info, config))
	if !c.report("registered", unless(own.Address != "", "no: run `tx sedna register-ingress HOST:PORT`"), "%s", own.Address) {
		return
	}
	if !c.report("key match", unless(bytes.Equal(own.TlsKey, key), "the chain has another key: register again"), "the chain has this key") {
		return
	}
	c.checkAsSender(ctx, info, own)
}

// ownRow returns the validator's row of the lane table, or an error if it owns no lane.
func (c *checkup) ownRow(ctx context.Context, operator sdk.ValAddress) (types.LaneOwner, types.Params, error) {
	page := &query.PageRequest{Key: operator, Limit: 1}
	table, err := types.NewQueryClient(c.client).Lanes(ctx, &types.QueryLanesRequest{Pagination: page})
	if err != nil {
		return types.LaneOwner{}, types.Params{}, err
	}
	if len(table.Validators) != 1 || table.Validators[0].Operator != operator.String() {
		return types.LaneOwner{}, table.Params, fmt.Errorf("the node at %s does not list it", c.client.NodeURI)
	}
	own := table.Validators[0]
	return own, table.Params, unless(len(own.Lanes) > 0, "its stake is too small to own a lane")
}

func (c *checkup) checkSupply(ctx context.Context, params types.Params) error {
	var failure error
	err := payload.CheckDenoms(params, func(denom string) bool {
		res, err := banktypes.NewQueryClient(c.client).SupplyOf(ctx, &banktypes.QuerySupplyOfRequest{Denom: denom})
		failure = err
		return err == nil && res.Amount.IsPositive()
	})
	return cmp.Or(failure, err)
}

// checkAsSender reaches the ingress at its registered address, and plans a transfer.
func (c *checkup) checkAsSender(ctx context.Context, info *types.InfoResponse, own types.LaneOwner) {
	sender := client.NewSender(c.client.WithChainID(info.ChainID))
	defer sender.Close()
	_, err := sender.Probe(ctx, types.Registration{Operator: own.Operator, Address: own.Address, TlsKey: own.TlsKey})
	reach := "from this machine"
	if transport.IsLocal(own.Address) {
		reach += " alone, as the address is loopback"
	}
	if !c.report("reachable", err, "%s", reach) {
		return
	}
	options := client.DefaultOptions()
	// This is about the set-up, so any price that the others ask will do.
	options.MaxBytePrice = sdk.NewDecCoinFromDec(info.BytePrice.Denom, info.BytePrice.Amount.MulInt64(1_000_000))
	quote, err := sender.Quote(ctx, transferBytes, options)
	if err != nil {
		c.report("plan", fmt.Errorf("no transfer can be sent on this chain, which other validators' ingresses decide too: %w", err), "")
		return
	}
	c.report("plan", nil, "a transfer costs %s", quote.Fee)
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
	if off := status.Convert(err).Message(); strings.Contains(off, types.ErrLanesOff.Error()) {
		return nil, errors.New(off)
	} else if err != nil {
		return nil, fmt.Errorf("the ingress on %s does not serve; is the node running, and restarted since its key or config changed? %w", config.Listen, err)
	}
	return info, nil
}
