package cli

import (
	"fmt"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// receiptOutput is a receipt as scripts read it: numbers are numbers, and the status is a plain word.
type receiptOutput struct {
	TxID            string   `json:"tx_id"`
	Status          string   `json:"status"`
	Payer           string   `json:"payer"`
	ExpiryHeight    int64    `json:"expiry_height"`
	InclusionHeight int64    `json:"inclusion_height"`
	ExecutionHeight int64    `json:"execution_height"`
	Codespace       string   `json:"codespace"`
	Code            uint32   `json:"code"`
	GasWanted       uint64   `json:"gas_wanted"`
	GasUsed         uint64   `json:"gas_used"`
	PayloadHash     string   `json:"payload_hash"`
	SymbolsHeld     uint32   `json:"symbols_held"`
	SymbolsNeeded   uint32   `json:"symbols_needed"`
	Lanes           []uint32 `json:"lanes"`
	BytesPaid       uint64   `json:"bytes_paid"`
	FeePaid         string   `json:"fee_paid"`
	Settled         bool     `json:"settled"`

	Blind           bool     `json:"blind,omitempty"`
	Placed          bool     `json:"placed,omitempty"`
	TxHash          string   `json:"txhash,omitempty"`
	MayHaveBeenRead bool     `json:"may_have_been_read,omitempty"`
	GivenUp         []string `json:"given_up,omitempty"`

	Log          string          `json:"log,omitempty"`
	Data         []byte          `json:"data,omitempty"`
	Events       []abci.Event    `json:"events,omitempty"`
	RanElsewhere *client.Run     `json:"ran_elsewhere,omitempty"`
	Delivery     *deliveryOutput `json:"delivery,omitempty"`
}

type deliveryOutput struct {
	Guarantee              plan.Guarantee `json:"guarantee"`
	VoteHeight             int64          `json:"vote_height"`
	FailureProbability     float64        `json:"failure_probability"`
	EarlyDecodeProbability float64        `json:"early_decode_probability"`
	TopUps                 int            `json:"top_ups"`
	Straddled              bool           `json:"straddled"`
}

func plainReceipt(r types.Receipt) receiptOutput {
	return receiptOutput{
		TxID: r.TxID, Status: r.Status.Name(), Payer: r.Payer, ExpiryHeight: r.ExpiryHeight,
		InclusionHeight: r.InclusionHeight, ExecutionHeight: r.ExecutionHeight, Codespace: r.Codespace, Code: r.Code,
		GasWanted: r.GasWanted, GasUsed: r.GasUsed, PayloadHash: r.PayloadHash, SymbolsHeld: r.SymbolsHeld, SymbolsNeeded: r.SymbolsNeeded,
		Lanes: append([]uint32{}, r.Lanes...), BytesPaid: r.BytesPaid, FeePaid: r.FeePaid.String(), Settled: r.Settled,
		Blind: r.Blind, Placed: r.Placed, TxHash: r.PayloadHash,
	}
}

func newReceiptOutput(r *client.Result) receiptOutput {
	out := plainReceipt(r.Receipt)
	out.Log, out.Data, out.Events, out.RanElsewhere = r.Log, r.Data, r.Events, r.Elsewhere
	out.TxHash = r.TxHash
	out.MayHaveBeenRead = r.MayHaveBeenRead
	for _, txID := range r.GivenUp {
		out.GivenUp = append(out.GivenUp, txID.String())
	}
	if s := r.Standing; r.VoteHeight != 0 {
		out.Delivery = &deliveryOutput{s.Guarantee, r.VoteHeight, s.FailureProbability, s.EarlyDecodeProbability, r.TopUps, r.Straddled}
	}
	// A script that saw "rejected" would send the transfer again.
	if run := r.Elsewhere; run != nil {
		out.Status, out.Codespace, out.Code = r.Status().Name(), run.Codespace, run.Code
		out.Log = "it ran " + run.String() + ", so this txID's own receipt is " + r.Receipt.Status.Name()
	}
	if r.MayHaveRun {
		out.Status = statusUnknown
		out.Log = client.ErrMayHaveRun.Error() + "; this txID's own receipt is " + r.Receipt.Status.Name()
	}
	return out
}

// statusUnknown is printed where the node cannot tell whether a payload ran.
const statusUnknown = "unknown"

// printReceipt writes all of a receipt as JSON, and otherwise the few lines that a person looks for.
func printReceipt(clientCtx sdkclient.Context, out receiptOutput) error {
	if clientCtx.OutputFormat == flags.OutputFormatJSON {
		return printValue(clientCtx, out)
	}
	return clientCtx.PrintString(out.brief())
}

// brief is YAML, with the names that the JSON has.
func (r receiptOutput) brief() string {
	lines := []string{"status: " + r.Status, "tx_id: " + r.TxID}
	if r.TxHash != "" {
		lines = append(lines, "txhash: "+r.TxHash)
	}
	if r.Placed {
		lines = append(lines, fmt.Sprint("code: ", r.Code))
	}
	if r.Status == types.StatusMissed.Name() {
		lines = append(lines, fmt.Sprint("may_have_been_read: ", r.MayHaveBeenRead))
	} else if r.ExecutionHeight != 0 {
		lines = append(lines, fmt.Sprint("execution_height: ", r.ExecutionHeight))
	} else if r.SymbolsHeld > 0 {
		lines = append(lines, fmt.Sprintf("symbols_held: %d # of %d needed", r.SymbolsHeld, r.SymbolsNeeded))
	}
	lines = append(lines, "fee_paid: "+r.FeePaid)
	if r.RanElsewhere != nil {
		lines = append(lines, "ran_elsewhere: "+r.RanElsewhere.String())
	} else if r.Log != "" {
		lines = append(lines, fmt.Sprintf("log: %q", clip(r.Log, maxLineLength)))
	}
	return strings.Join(lines, "\n") + "\n"
}

type planOutput struct {
	Variant                plan.Variant   `json:"variant"`
	Guarantee              plan.Guarantee `json:"guarantee"`
	Size                   int            `json:"size"`
	HostileShare           float64        `json:"hostile_share"`
	BytesPublished         int            `json:"bytes_published"`
	BytesInBlock           int            `json:"bytes_in_block"`
	MeanBytesPublished     float64        `json:"mean_bytes_published"`
	MeanBytesInBlock       float64        `json:"mean_bytes_in_block"`
	SymbolsNeeded          int            `json:"symbols_needed"`
	SymbolSize             int            `json:"symbol_size"`
	LanesAddressed         int            `json:"lanes_addressed,omitempty"`
	UsableLanes            int            `json:"usable_lanes,omitempty"`
	Censors                int            `json:"censors,omitempty"`
	FailureProbability     float64        `json:"failure_probability"`
	EarlyDecodeProbability float64        `json:"early_decode_probability"`
	Uncovered              bool           `json:"uncovered"`
	LateShare              float64        `json:"late_share"`
	LateUncovered          bool           `json:"late_uncovered"`
	Crowded                bool           `json:"crowded"`
	BytePrice              string         `json:"byte_price"`
	Fee                    string         `json:"fee"`
	MaxFee                 string         `json:"max_fee"`
	SymbolsPerValidator    []int          `json:"symbols_per_validator"`
}

func newPlanOutput(q *client.Quote) planOutput {
	p := q.Plan
	return planOutput{
		Variant: p.Variant, Guarantee: p.Guarantee, Size: q.Size, HostileShare: p.HostileShare,
		BytesPublished: q.BytesPublished, BytesInBlock: q.BytesInBlock, MeanBytesPublished: q.MeanBytesPublished, MeanBytesInBlock: q.MeanBytesInBlock,
		SymbolsNeeded: p.Shape.Threshold, SymbolSize: p.Shape.SymbolSize, LanesAddressed: p.LanesAddressed, UsableLanes: p.UsableLanes, Censors: p.Censors,
		FailureProbability: p.FailureProbability, EarlyDecodeProbability: p.EarlyDecodeProbability, Uncovered: p.Uncovered,
		LateShare: q.LateShare, LateUncovered: q.LateUncovered, Crowded: q.Crowded, BytePrice: formatPrice(q.BytePrice),
		Fee: q.Fee.String(), MaxFee: q.MaxFee.String(), SymbolsPerValidator: p.Symbols,
	}
}

// printPlan is for a dry run, which has described the plan to a person already.
func printPlan(clientCtx sdkclient.Context, out planOutput) error {
	if clientCtx.OutputFormat == flags.OutputFormatJSON {
		return printValue(clientCtx, out)
	}
	return clientCtx.PrintString(fmt.Sprintf("bytes_published: %d\nfee: %s\nmax_fee: %s\n", out.BytesPublished, out.Fee, out.MaxFee))
}

// printUnsent is for a payload that was signed, and then not sent.
func printUnsent(clientCtx sdkclient.Context, hash types.Hash) error {
	return printValue(clientCtx, struct {
		Status string `json:"status"`
		TxHash string `json:"txhash"`
	}{"unsent", hash.String()})
}
