// Package load sends a bounded stream of bank transfers to a devnet and measures what becomes of them.
package load

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

// Ordinary is the variant that goes through the public mempool.
const Ordinary = "ordinary"

const (
	// maxUnderWay bounds memory when the chain cannot keep up. The rate then falls short, and the report shows it.
	maxUnderWay = 4096
	// drainTimeout is how long the last transfer may take.
	drainTimeout           = 90 * time.Second
	baseGas, gasPerMessage = 80_000, 25_000
)

// Load is a stream of transfers from the client's key to itself.
type Load struct {
	Variant  string
	Rate     float64
	Duration time.Duration
	// Messages is how many transfers make one transaction. PadTo pads a coded one.
	Messages, PadTo int
	Blind           bool
}

// Count is how many transactions the load sends.
func (l Load) Count() int { return max(1, int(l.Rate*l.Duration.Seconds())) }

// outcome is what became of one transaction.
type outcome struct {
	err error
	// blocks and took run from the start of signing to the report that it ran.
	blocks         int64
	took           time.Duration
	size, paidSize int
	straddled      bool
}

// Run sends the load, calls done after each transaction, and reports.
func (l Load) Run(ctx context.Context, clientCtx sdkclient.Context, done func()) (Report, error) {
	ctx, cancel := context.WithTimeout(ctx, l.Duration+drainTimeout)
	defer cancel()
	blocks, err := watch(ctx, clientCtx, l.Variant == Ordinary)
	if err != nil {
		return Report{}, err
	}
	sender := client.NewSender(clientCtx)
	defer sender.Close()
	send := func(builder sdkclient.TxBuilder) outcome { return l.sendCoded(ctx, sender, builder, blocks) }
	if l.Variant == Ordinary {
		public, err := newMempool(clientCtx, blocks)
		if err != nil {
			return Report{}, err
		}
		send = func(builder sdkclient.TxBuilder) outcome { return public.send(ctx, builder) }
	}
	transfer := banktypes.NewMsgSend(clientCtx.FromAddress, clientCtx.FromAddress, sdk.Coins{sdk.NewInt64Coin(sdk.DefaultBondDenom, 1)})
	var (
		group    sync.WaitGroup
		mu       sync.Mutex
		outcomes []outcome
		last     time.Duration
	)
	slots, start := make(chan struct{}, maxUnderWay), time.Now()
	for i := range l.Count() {
		select {
		case <-ctx.Done():
		case <-time.After(time.Until(start.Add(time.Duration(float64(i) / l.Rate * float64(time.Second))))):
		}
		if ctx.Err() != nil {
			break
		}
		slots <- struct{}{}
		group.Go(func() {
			began, builder := time.Since(start), clientCtx.TxConfig.NewTxBuilder()
			builder.SetGasLimit(uint64(baseGas + l.Messages*gasPerMessage))
			o := outcome{err: builder.SetMsgs(slices.Repeat([]sdk.Msg{transfer}, l.Messages)...)}
			if o.err == nil {
				o = send(builder)
			}
			mu.Lock()
			defer mu.Unlock()
			outcomes, last = append(outcomes, o), max(last, began+o.took)
			done()
			<-slots
		})
	}
	group.Wait()
	report := summarize(outcomes, max(last, l.Duration))
	report.Variant = l.Variant
	if report.Executed < l.Count() {
		err = fmt.Errorf("%d of %d transactions were not executed: %s", l.Count()-report.Executed, l.Count(), cmp.Or(report.FirstError, "interrupted"))
	}
	return report, err
}

func (l Load) sendCoded(ctx context.Context, sender *client.Sender, builder sdkclient.TxBuilder, blocks *watcher) (o outcome) {
	start, height := time.Now(), blocks.height.Load()
	payload, err := sender.Sign(ctx, builder, client.SignOptions{})
	if err != nil {
		return outcome{err: err}
	}
	options := client.DefaultOptions()
	// Sender and validators share a machine, so a slow answer is no sign of a bad ingress.
	options.Variant, options.PadTo, options.Patience = plan.Variant(l.Variant), l.PadTo, 10*time.Second
	options.Blind = l.Blind
	var decided time.Time
	options.Progress = func(p client.Progress) {
		if p.Step == client.StepDecided {
			decided = time.Now()
		}
	}
	result, err := sender.Send(ctx, payload, options)
	if err != nil {
		return outcome{err: err}
	}
	return outcome{
		blocks:    result.Receipt.ExecutionHeight - height,
		took:      decided.Sub(start),
		size:      max(len(payload), l.PadTo),
		paidSize:  int(result.Receipt.BytesPaid),
		straddled: result.Straddled,
	}
}
