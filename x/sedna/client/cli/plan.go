package cli

import (
	"errors"
	"fmt"
	"math"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

type planner struct {
	options        client.Options
	model, stakes  string
	lanes, censors int
	size           int64
}

func planCommand(binary string) *cobra.Command {
	p := planner{options: client.DefaultOptions()}
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show what sending a payload of some size costs and guarantees",
		Long: `Show what sending a payload of some size costs and guarantees.

It plans on the live chain, or offline with --stakes or --model paper. A stake file has one voting
power a line, or is a list of validators as a node, a genesis or an explorer has it. The default params apply to it,
except that with --blind a --hostile-share stands for the param hostile_share.
For a sampled plan, the byte counts and symbols_per_validator are those of one draw.`,
		Example: fmt.Sprintf("%[1]s sedna plan --size 4096\n%[1]s sedna plan --size 300 --blind\n%[1]s sedna plan --stakes powers.csv --size 32768 --guarantee certain\n"+
			"%[1]s sedna plan --model paper --lanes 256 --censors 32 --delta 1e-9 --size 4096 --variant mds --output json", binary),
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return p.run(cmd) },
	}
	set := cmd.Flags()
	set.AddFlagSet(planFlags(&p.options))
	set.StringVar(&p.model, "model", "real", "real, or paper: the paper's sizes, with one lane a validator")
	set.StringVar(&p.stakes, "stakes", "", `File of voting powers to plan on offline; "-" reads stdin`)
	set.IntVar(&p.lanes, "lanes", int(types.DefaultParams().Lanes), "Number of lanes, offline")
	set.IntVar(&p.censors, "censors", 0, "Censoring lanes, in the paper's model (default an eighth of the lanes)")
	set.Int64Var(&p.size, "size", 0, "Size of the payload in bytes")
	flags.AddQueryFlagsToCmd(cmd)
	_ = cmd.MarkFlagRequired("size") // the flag exists
	return cmd
}

func (p *planner) run(cmd *cobra.Command) error {
	ctx, stop := interruptible(cmd)
	defer stop()
	clientCtx, err := sdkclient.GetClientQueryContext(cmd)
	if err != nil {
		return err
	}
	var quote *client.Quote
	switch {
	case p.model == "paper":
		return p.paper(cmd, clientCtx)
	case p.model != "real":
		return fmt.Errorf("--model must be real or paper, not %q", p.model)
	case cmd.Flags().Changed("censors"):
		return errors.New("--censors needs --model paper; on real stakes use --hostile-share")
	case p.size < 1 || p.size > math.MaxInt32:
		return fmt.Errorf("--size must be between 1 and the largest payload, not %d", p.size)
	case cmd.Flags().Changed("stakes"):
		quote, err = p.offline(cmd)
	case cmd.Flags().Changed("lanes"):
		return errors.New("--lanes needs --stakes or --model paper; the live chain has its own")
	default:
		sender := client.NewSender(clientCtx)
		defer sender.Close()
		quote, err = sender.Quote(ctx, int(p.size), p.options)
	}
	if err != nil {
		return err
	}
	for _, line := range warnings(quote) {
		cmd.PrintErrln(line)
	}
	return printValue(clientCtx, newPlanOutput(quote))
}

func (p *planner) offline(cmd *cobra.Command) (*client.Quote, error) {
	if p.lanes < 1 || p.lanes > types.MaxLanes {
		return nil, fmt.Errorf("--lanes must be between 1 and %d, not %d", types.MaxLanes, p.lanes)
	}
	data, err := userfile.Read(p.stakes, cmd.InOrStdin())
	if err != nil {
		return nil, err
	}
	powers, err := userfile.Stakes(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.stakes, err)
	}
	params := types.DefaultParams()
	params.Lanes = uint32(p.lanes)
	if cmd.Flags().Changed("byte-price") {
		params.MinBytePrice = p.options.BytePrice
	}
	if p.options.Blind && p.options.HostileShare != plan.AutoHostileShare {
		params.HostileShare = "0" // the share that was asked for stands for the chain's
	}
	return client.QuoteStakes(powers, params, int(p.size), p.options)
}

func (p *planner) paper(cmd *cobra.Command, clientCtx sdkclient.Context) error {
	for _, name := range []string{"stakes", "guarantee", "hostile-share", "early-decode", "byte-price", "max-byte-price", "max-fee", "pad-to", flagBlind, "blind-price", "blind-gas"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("the paper's model has no --%s; it takes --lanes, --censors, --delta, --size and --variant", name)
		}
	}
	if !cmd.Flags().Changed("censors") {
		p.censors = p.lanes / 8
	}
	best, err := plan.Paper(plan.PaperRequest{Variant: p.options.Variant, Lanes: p.lanes, Censors: p.censors, Delta: p.options.Delta, Size: p.size})
	if err != nil {
		return err
	}
	return printValue(clientCtx, best)
}
