package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxLineLength bounds a line that repeats a message or a log.
const maxLineLength = 400

func clip(text string, length int) string {
	runes := []rune(text)
	if len(runes) <= length {
		return text
	}
	return fmt.Sprintf("%s... (%d bytes in all)", string(runes[:length]), len(text))
}

func formatPrice(price sdk.DecCoin) string { return types.FormatPrice(price.Amount) + price.Denom }

func labelled(label, format string, args ...any) string {
	return fmt.Sprintf("%-10s ", label+":") + fmt.Sprintf(format, args...)
}

// describeMessages is one line on what a transaction's JSON does. Long strings, such as a contract's code, are cut short.
func describeMessages(document []byte) string {
	const longestString = 90
	var tx struct {
		Body struct {
			Messages []json.RawMessage
			Memo     string
		}
	}
	if json.Unmarshal(document, &tx) != nil || len(tx.Body.Messages) == 0 {
		return labelled("message", "%s", clip(string(document), maxLineLength))
	}
	var first bytes.Buffer
	_ = json.Compact(&first, tx.Body.Messages[0]) // it has just been parsed
	text := jsonString.ReplaceAllStringFunc(first.String(), func(quoted string) string {
		return `"` + clip(quoted[1:len(quoted)-1], longestString) + `"`
	})
	text = clip(text, maxLineLength)
	if more := len(tx.Body.Messages) - 1; more > 0 {
		text += fmt.Sprintf(", and %d more, which --generate-only shows", more)
	}
	if tx.Body.Memo != "" {
		text += fmt.Sprintf("; memo %q", clip(tx.Body.Memo, longestString))
	}
	return labelled("message", "%s", text)
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// describe is a prepared transaction for a person, in at most five lines.
func describe(prepared *client.Prepared) []string {
	q, p := prepared.Quote, prepared.Plan
	symbols := 0
	for _, count := range p.Symbols {
		symbols += count
	}
	guarantee := fmt.Sprintf("certain against %.3g%% of the power, a hostile proposer included in that", 100*p.HostileShare)
	if p.Guarantee == plan.Sampled {
		guarantee = fmt.Sprintf("sampled against %.3g%% of the power; misses with probability %.2g under an honest proposer", 100*p.HostileShare, p.FailureProbability)
		if q.LateShare > 0 && !q.LateUncovered {
			guarantee += fmt.Sprintf(" and with %.3g%% of the votes late", 100*q.LateShare)
		}
	}
	lines := []string{
		labelled("plan", "%s, %d symbols of %d bytes to %d validator(s); %d decode", p.Variant, symbols, p.Shape.SymbolSize, len(p.Runs()), p.Shape.Threshold),
		labelled("guarantee", "%s", guarantee),
		labelled("privacy", "that share can decode it by itself with probability %.2g", p.EarlyDecodeProbability),
		labelled("price", "%s for %d bytes at %s (%.3g times the payload), at most %s; gas fee %s",
			q.Fee, q.BytesPublished, formatPrice(q.BytePrice), float64(q.BytesPublished)/float64(q.Size), q.MaxFee, cmp.Or(prepared.GasFee.String(), "none")),
	}
	if p.Blind {
		lines = slices.Concat(lines[:1], promise(p), []string{blindPrice(q) + "; gas fee " + cmp.Or(prepared.GasFee.String(), "none")})
	}
	notes := cautions(q)
	if !prepared.Bound {
		notes = append(notes, "the payload is not bound to Sedna, so whoever decodes it may land it first")
	}
	if prepared.SequenceAhead > 0 {
		notes = append(notes, fmt.Sprintf("its sequence is %d ahead of the account's, so it pays and is rejected unless those run first", prepared.SequenceAhead))
	} else if prepared.Ordered {
		notes = append(notes, "the payload uses a sequence, so send nothing else from its account until it has run")
	}
	if left := q.LeftOut; len(left) > 0 {
		notes = append(notes, fmt.Sprintf("%d lane owner(s) left out, such as %s: %v", len(left), left[0].Operator, plain(left[0].Reason)))
	}
	if len(notes) > 0 {
		lines = append(lines, labelled("note", "%s", strings.Join(notes, "; ")))
	}
	return lines
}

// promise is two lines on what a blind plan promises, and what a miss would mean.
func promise(p *plan.Plan) []string {
	cause := "a hostile proposer, or a height that takes more than two rounds, can cause one"
	if p.Guarantee == plan.Certain {
		cause = "no proposer can cause one, but a height that takes more than two rounds does"
	}
	return []string{
		labelled("promise", "while at most %.3g%% of the power is hostile, it runs ahead of every transaction made after it can be read, or never", 100*p.PromisedShare),
		labelled("miss", "a miss is final, still pays, and may leave the payload read; %s", cause),
	}
}

func blindPrice(q *client.Quote) string {
	return labelled("price", "%s flat, for %d bytes and %d reserved gas at %s a byte; at most %s over all attempts",
		q.Fee, q.BytesPublished, q.ReservedGas, formatPrice(q.BytePrice), q.MaxFee)
}

func cautions(q *client.Quote) (cautions []string) {
	if q.Plan.Blind && q.Plan.LargestShare >= 1.0/3 {
		cautions = append(cautions, fmt.Sprintf("one validator holds %.3g%% of the power, and nothing is promised against one with a third or more", 100*q.Plan.LargestShare))
	} else if q.Plan.Uncovered {
		cautions = append(cautions, fmt.Sprintf("one validator holds %.3g%% of the power, more than the hostile share, "+
			"and the plan does not hold against it", 100*q.Plan.LargestShare))
	}
	if q.Plan.Blind && q.Plan.HostileShare > q.Plan.PromisedShare+0.001 {
		cautions = append(cautions, "a hostile share above the chain's guards against early reading and withheld symbols, and does not widen the promise")
	}
	if q.LateUncovered {
		cautions = append(cautions, fmt.Sprintf("%.3g%% of the votes have lately been late, and no plan allows for that, so it may well miss its block", 100*q.LateShare))
	}
	if q.Crowded {
		cautions = append(cautions, "no open height has room at this price, so a send would wait; --max-byte-price or `tx sedna deposit` may get it room")
	}
	return cautions
}

// warnings are what `sedna plan` adds to a quote.
func warnings(q *client.Quote) (lines []string) {
	const shown = 3
	if q.Plan.Blind {
		lines = append(promise(q.Plan), blindPrice(q))
	}
	for _, caution := range cautions(q) {
		lines = append(lines, "warning: "+caution)
	}
	for _, left := range q.LeftOut[:min(shown, len(q.LeftOut))] {
		lines = append(lines, fmt.Sprintf("left out: %s: %v", left.Operator, plain(left.Reason)))
	}
	if more := len(q.LeftOut) - shown; more > 0 {
		lines = append(lines, fmt.Sprintf("left out: %d more lane owners", more))
	}
	return lines
}

// narrator turns a delivery's progress into a few lines, however many lanes there are.
type narrator struct {
	say      func(line string)
	refusals int
	// refusal is the first, which stands for the rest.
	refusal  string
	toppedUp bool
}

func (n *narrator) hear(p client.Progress) {
	text := sourceLine.ReplaceAllString(p.Text, "")
	switch p.Step {
	case client.StepAccepted, client.StepLanded:
		return
	case client.StepRefused:
		n.refusals++
		n.refusal = cmp.Or(n.refusal, text)
		return
	case client.StepDelivered:
		if n.refusals > 0 {
			text += fmt.Sprintf("; %d refusal(s), such as %s", n.refusals, n.refusal)
		}
	case client.StepDecided:
		// Any other outcome is told by the error and the receipt that follow.
		if !strings.HasPrefix(text, types.StatusExecuted.Name()) {
			return
		}
	case client.StepToppedUp:
		if n.toppedUp {
			return
		}
		n.toppedUp = true
	}
	n.say(labelled(string(p.Step), "%s", text))
}
