package payload

import (
	"errors"
	"strconv"

	errorsmod "cosmossdk.io/errors"
	storetypes "cosmossdk.io/store/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	protov2 "google.golang.org/protobuf/proto"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Runner is the host's way of running a transaction.
type Runner struct {
	Codec    codec.Codec
	Accounts types.AccountKeeper
	Decode   sdk.TxDecoder
	Ante     sdk.AnteHandler
	Router   *baseapp.MsgServiceRouter
	// The rest may be nil. sedna.Host explains them.
	Post     sdk.PostHandler
	Recovery []baseapp.RecoveryHandler
	CheckFee func(sdk.Context, sdk.FeeTx) error
	BlockGas func(sdk.Context) (left, whole uint64)
}

// Result is how a payload ended.
type Result struct {
	// Status is executed, failed or rejected.
	Status  types.Status
	Err     error
	GasUsed uint64
	Events  sdk.Events
	Data    []byte
}

// Run runs a payload that Parse has accepted. The ante handler's writes stay if the messages
// fail, the messages are atomic, and a panic is a failure. The ante handler's use of the store is
// cut off at anteGas, if that is below the payload's own limit.
func (r *Runner) Run(ctx sdk.Context, raw []byte, tx sdk.FeeTx, payer string, anteGas uint64) Result {
	ctx = running(ctx, raw, tx, payer)
	result := Result{Status: types.StatusRejected}
	result.Events, result.Err = r.admit(&ctx, tx, anteGas)
	if result.Err == nil {
		result.Status = types.StatusFailed
		events, data, err := r.deliver(ctx, tx)
		result.Err = err
		if err == nil {
			result.Status = types.StatusExecuted
			result.Events, result.Data = append(result.Events, events...), data
		}
	}
	result.GasUsed = ctx.GasMeter().GasConsumed()
	return result
}

func running(ctx sdk.Context, raw []byte, tx sdk.FeeTx, payer string) sdk.Context {
	return ctx.WithTxBytes(raw).WithIsSigverifyTx(true).WithValue(payerKey{}, payer).WithGasMeter(storetypes.NewGasMeter(tx.GetGas()))
}

// admit runs the ante handler, and leaves in ctx the context that it returned.
func (r *Runner) admit(ctx *sdk.Context, tx sdk.FeeTx, anteGas uint64) (events sdk.Events, err error) {
	allowance := storetypes.NewGasMeter(anteGas)
	defer func() {
		if err != nil && allowance.IsPastLimit() {
			err = types.ErrAnteGas.Wrapf("it had %d; send it again, or pad it, since each paid byte adds to that", anteGas)
		}
	}()
	defer r.recoverTx(ctx, &err)
	for _, msg := range tx.GetMsgs() {
		if r.Router.Handler(msg) == nil {
			return nil, sdkerrors.ErrUnknownRequest.Wrapf("no message handler found for %T", msg)
		}
	}
	if err := r.Check(*ctx, tx); err != nil {
		return nil, err
	}
	store := ctx.MultiStore()
	branch := store.CacheMultiStore()
	if anteGas < tx.GetGas() {
		branch = cappedStore{branch, allowance}
	}
	*ctx = ctx.WithEventManager(sdk.NewEventManager())
	after, err := r.Ante(ctx.WithMultiStore(branch), tx, false)
	if !after.IsZero() {
		*ctx = after.WithMultiStore(store)
	}
	if errors.Is(err, sdkerrors.ErrWrongSequence) {
		return nil, types.ErrPayloadUsed.Wrap(err.Error())
	} else if err != nil {
		return nil, err
	}
	branch.Write()
	return ctx.EventManager().Events(), nil
}

// checkNonce gives a used nonce its own code. It also refuses a timeout equal to the block
// time: x/auth accepts that one, though it has just pruned its nonce.
func (r *Runner) checkNonce(ctx sdk.Context, tx sdk.Tx) error {
	signed, ok := tx.(authsigning.Tx)
	if !ok || !signed.GetUnordered() {
		return nil
	}
	timeout := signed.GetTimeoutTimeStamp()
	if !timeout.After(ctx.BlockTime()) {
		return sdkerrors.ErrTxTimeout.Wrap("the unordered payload's timeout has come")
	}
	signers, err := signed.GetSigners()
	if err != nil {
		return err
	}
	for _, signer := range signers {
		if used, err := r.Accounts.ContainsUnorderedNonce(ctx.WithGasMeter(storetypes.NewInfiniteGasMeter()), signer, timeout); err != nil {
			return err
		} else if used {
			return types.ErrPayloadUsed.Wrap("a signer has used this timeout")
		}
	}
	return nil
}

func (r *Runner) deliver(ctx sdk.Context, tx sdk.Tx) (events sdk.Events, data []byte, err error) {
	defer r.recoverTx(&ctx, &err)
	branch := ctx.MultiStore().CacheMultiStore()
	ctx = ctx.WithMultiStore(branch)
	events, data, err = r.runMessages(ctx, tx)
	if r.Post != nil {
		after, postErr := r.Post(ctx.WithEventManager(sdk.NewEventManager()), tx, false, err == nil)
		switch {
		case postErr == nil:
			events = append(events, after.EventManager().Events()...)
		case err == nil:
			err = postErr
		default:
			err = errorsmod.Wrapf(err, "postHandler: %s", postErr)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	branch.Write()
	return events, data, nil
}

func (r *Runner) runMessages(ctx sdk.Context, tx sdk.Tx) (events sdk.Events, data []byte, err error) {
	reflected, err := tx.GetMsgsV2()
	if err != nil {
		return nil, nil, err
	}
	var responses sdk.TxMsgData
	for i, msg := range tx.GetMsgs() {
		result, err := r.Router.Handler(msg)(ctx, msg)
		if err != nil {
			return nil, nil, errorsmod.Wrapf(err, "failed to execute message; message index: %d", i)
		}
		lead, err := r.messageEvent(msg, reflected[i], result.GetEvents())
		if err != nil {
			return nil, nil, err
		}
		for _, event := range append(sdk.Events{lead}, result.GetEvents()...) {
			events = append(events, event.AppendAttributes(sdk.NewAttribute("msg_index", strconv.Itoa(i))))
		}
		if len(result.MsgResponses) > 0 {
			responses.MsgResponses = append(responses.MsgResponses, result.MsgResponses[0])
		}
	}
	data, err = responses.Marshal()
	return events, data, err
}

// messageEvent is the event by which indexers know a message's type and sender, and its module unless its own events name one.
func (r *Runner) messageEvent(msg sdk.Msg, reflected protov2.Message, own sdk.Events) (sdk.Event, error) {
	url := sdk.MsgTypeURL(msg)
	event := sdk.NewEvent(sdk.EventTypeMessage, sdk.NewAttribute(sdk.AttributeKeyAction, url))
	signers, err := r.Codec.GetMsgV2Signers(reflected)
	if err != nil {
		return event, err
	}
	if len(signers) > 0 && signers[0] != nil {
		sender, err := r.Accounts.AddressCodec().BytesToString(signers[0])
		if err != nil {
			return event, err
		}
		event = event.AppendAttributes(sdk.NewAttribute(sdk.AttributeKeySender, sender))
	}
	_, named := own.GetAttributes(sdk.AttributeKeyModule)
	if module := sdk.GetModuleNameFromTypeURL(url); !named && module != "" {
		event = event.AppendAttributes(sdk.NewAttribute(sdk.AttributeKeyModule, module))
	}
	return event, nil
}
