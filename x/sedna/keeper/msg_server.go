package keeper

import (
	"context"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

type msgServer struct{ *Keeper }

// NewMsgServer returns the module's message server.
func NewMsgServer(k *Keeper) types.MsgServer { return msgServer{k} }

func (s msgServer) Bundles(ctx context.Context, _ *types.MsgBundles) (*types.MsgBundlesResponse, error) {
	admitted, ok := ctx.Value(admissionKey{}).(*admission)
	if ok && admitted.blind {
		return &types.MsgBundlesResponse{}, nil
	}
	if !ok || admitted.record == nil {
		return nil, types.ErrMisplaced
	}
	return &types.MsgBundlesResponse{}, s.storeSymbols(sdk.UnwrapSDKContext(ctx), admitted)
}

// Manifest changes nothing: ProcessProposal and the ante handler have used it, and the host's parts are read before the block.
func (s msgServer) Manifest(ctx context.Context, _ *types.MsgManifest) (*types.MsgManifestResponse, error) {
	if ctx.Value(admissionKey{}) == nil {
		return nil, types.ErrMisplaced
	}
	return &types.MsgManifestResponse{}, nil
}

func (s msgServer) RegisterIngress(ctx context.Context, msg *types.MsgRegisterIngress) (*types.MsgRegisterIngressResponse, error) {
	registration := types.Registration{Operator: msg.Operator, Address: msg.Address, TlsKey: msg.TlsKey}
	operator, err := s.register(ctx, registration)
	if err != nil {
		return nil, err
	}
	if _, err := s.staking.GetValidator(ctx, operator); err != nil {
		return nil, types.ErrRegistration.Wrapf("%s: %v", msg.Operator, err)
	}
	return &types.MsgRegisterIngressResponse{},
		sdk.UnwrapSDKContext(ctx).EventManager().EmitTypedEvent(&types.EventIngressChanged{Operator: msg.Operator, Address: msg.Address})
}

func (s msgServer) RemoveIngress(ctx context.Context, msg *types.MsgRemoveIngress) (*types.MsgRemoveIngressResponse, error) {
	operator, err := s.parseOperator(msg.Operator)
	if err != nil {
		return nil, err
	}
	if registered, err := s.ingresses.Has(ctx, operator); err != nil {
		return nil, err
	} else if !registered {
		return nil, types.ErrRegistration.Wrapf("%s has no ingress", msg.Operator)
	}
	if err := s.ingresses.Remove(ctx, operator); err != nil {
		return nil, err
	}
	return &types.MsgRemoveIngressResponse{},
		sdk.UnwrapSDKContext(ctx).EventManager().EmitTypedEvent(&types.EventIngressChanged{Operator: msg.Operator})
}

func (s msgServer) UpdateParams(ctx context.Context, msg *types.MsgUpdateParams) (*types.MsgUpdateParamsResponse, error) {
	if msg.Authority != s.authority {
		return nil, sdkerrors.ErrUnauthorized.Wrapf("only %s may update the params", s.authority)
	}
	if err := s.updateParams(sdk.UnwrapSDKContext(ctx), msg.Params); err != nil {
		return nil, err
	}
	return &types.MsgUpdateParamsResponse{}, nil
}

func (k *Keeper) parseOperator(text string) ([]byte, error) {
	operator, err := k.staking.ValidatorAddressCodec().StringToBytes(text)
	if err != nil {
		return nil, types.ErrRegistration.Wrapf("operator %.100q: %v", text, err)
	}
	return operator, nil
}

func (k *Keeper) register(ctx context.Context, registration types.Registration) (operator []byte, err error) {
	operator, err = k.parseOperator(registration.Operator)
	if err != nil {
		return nil, err
	}
	if err := registration.Validate(); err != nil {
		return nil, err
	}
	return operator, k.ingresses.Set(ctx, operator, registration)
}
