// Package sednatest is one check for a host's own tests: that a transaction does the same
// whether it is an ordinary one, queued or blind.
package sednatest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	errorsmod "cosmossdk.io/errors"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Transaction is one of the host's, before it is signed.
type Transaction struct {
	// Builder has its messages, gas and fee. Compare adds a binding to it.
	Builder client.TxBuilder
	// Sign signs what the builder holds, and encodes it.
	Sign func(client.TxBuilder) ([]byte, error)
	// Payer pays Sedna's fees. It needs a funded account that the transaction does not touch.
	Payer *secp256k1.PrivKey
}

// Report is what Compare has found.
type Report struct {
	// Differences has each one in state, events, gas or result, in words.
	Differences []string
	// Result is the ordinary transaction's. Check it too: one that is refused in every way has no differences.
	Result abci.ExecTxResult
}

// Compare runs a transaction in the app's next block in each way. It commits nothing, and leaves the app at its last commit.
//
// The ordinary one is held against the same bytes in the queue, and the blind one against its own bound bytes
// there. Each block pays the same fees to Sedna, so all but Sedna's own store must be equal to the byte.
//
// The app must have committed two blocks, and must not execute optimistically. Memory stores lose their content.
func Compare(app *baseapp.BaseApp, tx Transaction) (report Report, err error) {
	defer payload.Recover(&err)
	plain, err := tx.Sign(tx.Builder)
	if err != nil {
		return report, err
	}
	bound, err := bind(tx)
	if err != nil {
		return report, err
	}
	stage, err := newStage(app, tx.Payer, len(bound), tx.Builder.GetTx().GetGas())
	if err != nil {
		return report, err
	}
	for _, pair := range []struct {
		way way
		tx  []byte
	}{{ordinary, plain}, {blind, bound}} {
		want, err := stage.run(pair.way, pair.tx)
		if err != nil {
			return report, fmt.Errorf("running it %s: %w", pair.way, err)
		}
		got, err := stage.run(queued, pair.tx)
		if err != nil {
			return report, fmt.Errorf("running it %s: %w", queued, err)
		}
		report.Differences = append(report.Differences, differ(pair.way, want, got)...)
		if pair.way == ordinary {
			report.Result = want.result
		}
	}
	return report, stage.reset()
}

func bind(tx Transaction) ([]byte, error) {
	builder, ok := tx.Builder.(authtx.ExtensionOptionsTxBuilder)
	if !ok {
		return nil, errors.New("this chain's transactions cannot carry a binding")
	}
	binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: sdk.AccAddress(tx.Payer.PubKey().Address()).String()})
	if err != nil {
		return nil, err
	}
	builder.SetNonCriticalExtensionOptions(binding)
	return tx.Sign(builder)
}

// outcome is a transaction's result, and the state after its block by store and key.
type outcome struct {
	result abci.ExecTxResult
	state  map[string]string
}

// differ holds a run in the queue against one in another way.
func differ(other way, want, got outcome) (differences []string) {
	note := func(what, wanted, queued string) {
		if wanted != queued {
			differences = append(differences, fmt.Sprintf("%s: %.300s when %s, and %.300s when queued", what, wanted, other, queued))
		}
	}
	note("the code", describeCode(want.result), describeCode(got.result))
	// A refusal's gas is charged to no one, and the queue makes some of its checks earlier.
	if want.result.IsOK() || len(want.result.Events) > 0 {
		note("the gas used", fmt.Sprint(want.result.GasUsed), fmt.Sprint(got.result.GasUsed))
	}
	note("the data", fmt.Sprintf("%x", want.result.Data), fmt.Sprintf("%x", got.result.Data))
	for i := range max(len(want.result.Events), len(got.result.Events)) {
		note(fmt.Sprint("event ", i), describeEvent(want.result.Events, i), describeEvent(got.result.Events, i))
	}
	keys := maps.Clone(want.state)
	maps.Copy(keys, got.state)
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		note("the state at "+key, cmp.Or(want.state[key], "nothing"), cmp.Or(got.state[key], "nothing"))
	}
	return differences
}

// describeCode takes a used sequence for the same in both, since the queue has a code of its own for that.
func describeCode(result abci.ExecTxResult) string {
	if errorsmod.IsOf(errorsmod.ABCIError(result.Codespace, result.Code, ""), sdkerrors.ErrWrongSequence, types.ErrPayloadUsed) {
		return "a sequence that is not due"
	}
	if result.IsOK() {
		return "success"
	}
	return remote.Describe(result.Codespace, result.Code)
}

func describeEvent(events []abci.Event, i int) string {
	if i >= len(events) {
		return "none"
	}
	text := events[i].Type
	for _, attribute := range events[i].Attributes {
		text += fmt.Sprintf(" %s=%s", attribute.Key, attribute.Value)
	}
	return text
}
