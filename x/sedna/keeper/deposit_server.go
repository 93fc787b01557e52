package keeper

import (
	"context"

	"cosmossdk.io/collections"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

type depositMsgServer struct{ k *Keeper }

// NewDepositMsgServer returns the message server of deposits.
func NewDepositMsgServer(k *Keeper) types.DepositMsgServer { return depositMsgServer{k} }

func (s depositMsgServer) Deposit(goCtx context.Context, msg *types.MsgDeposit) (*types.MsgDepositResponse, error) {
	ctx := sdk.UnwrapSDKContext(goCtx)
	if err := checkAmount(msg.Amount); err != nil {
		return nil, err
	}
	params, err := s.k.Params(ctx)
	if err != nil {
		return nil, err
	}
	if denom := params.MinBytePrice.Denom; msg.Amount.Denom != denom {
		return nil, types.ErrDeposit.Wrapf("bytes are paid for in %s, not in %s", denom, msg.Amount.Denom)
	}
	payer, deposit, err := s.k.depositOf(ctx, msg.Payer)
	if err != nil {
		return nil, err
	}
	if err := s.k.bank.SendCoins(ctx, payer, s.k.address, sdk.Coins{msg.Amount}); err != nil {
		return nil, err
	}
	deposit.Locked = deposit.Locked.Add(msg.Amount)
	if err := s.k.setDeposit(ctx, payer, deposit); err != nil {
		return nil, err
	}
	event := &types.EventDeposited{Payer: deposit.Payer, Amount: msg.Amount.String()}
	return &types.MsgDepositResponse{}, ctx.EventManager().EmitTypedEvent(event)
}

func (s depositMsgServer) Withdraw(goCtx context.Context, msg *types.MsgWithdraw) (*types.MsgWithdrawResponse, error) {
	ctx := sdk.UnwrapSDKContext(goCtx)
	if err := checkAmount(msg.Amount); err != nil {
		return nil, err
	}
	payer, deposit, err := s.k.depositOf(ctx, msg.Payer)
	if err != nil {
		return nil, err
	}
	dueHeight, err := s.k.withdrawalDue(ctx)
	if err != nil {
		return nil, err
	}
	if err := deposits.Withdraw(&deposit, msg.Amount, dueHeight); err != nil {
		return nil, err
	}
	if err := s.k.setDeposit(ctx, payer, deposit); err != nil {
		return nil, err
	}
	if err := s.k.withdrawals.Set(ctx, collections.Join(dueHeight, payer.Bytes())); err != nil {
		return nil, err
	}
	event := &types.EventWithdrawalStarted{Payer: deposit.Payer, Amount: msg.Amount.String(), DueHeight: dueHeight}
	return &types.MsgWithdrawResponse{DueHeight: dueHeight}, ctx.EventManager().EmitTypedEvent(event)
}

// Claim delivers each held denom by itself, so that one that is still frozen keeps no other back.
func (s depositMsgServer) Claim(goCtx context.Context, msg *types.MsgClaim) (*types.MsgClaimResponse, error) {
	ctx := sdk.UnwrapSDKContext(goCtx)
	recipient, deposit, err := s.k.depositOf(ctx, msg.Recipient)
	if err != nil {
		return nil, err
	}
	var claimed sdk.Coins
	refusal := types.ErrDeposit.Wrapf("nothing is held for %s", deposit.Payer)
	for _, coin := range deposit.Unclaimed {
		if err := s.k.deliver(ctx, recipient, coin); err != nil {
			refusal = types.ErrDeposit.Wrapf("the bank still does not deliver %s: %v", coin, err)
		} else {
			claimed = claimed.Add(coin)
		}
	}
	if claimed.IsZero() {
		return nil, refusal
	}
	deposit.Unclaimed = deposit.Unclaimed.Sub(claimed...)
	if err := s.k.setDeposit(ctx, recipient, deposit); err != nil {
		return nil, err
	}
	event := &types.EventClaimed{Recipient: deposit.Payer, Amount: claimed.String()}
	return &types.MsgClaimResponse{Amount: claimed}, ctx.EventManager().EmitTypedEvent(event)
}

func checkAmount(amount sdk.Coin) error {
	if amount.Validate() != nil || amount.IsZero() {
		return types.ErrDeposit.Wrap("the amount must be a positive coin")
	}
	return nil
}

// depositOf parses an address and returns its deposit, which names the payer even if it is empty.
func (k *Keeper) depositOf(ctx context.Context, address string) (sdk.AccAddress, types.Deposit, error) {
	payer, err := k.accounts.AddressCodec().StringToBytes(address)
	if err != nil {
		return nil, types.Deposit{}, sdkerrors.ErrInvalidAddress.Wrapf("%.100q: %v", address, err)
	}
	deposit, err := k.Deposit(ctx, payer)
	if err != nil {
		return nil, deposit, err
	}
	deposit.Payer, err = k.accounts.AddressCodec().BytesToString(payer)
	return payer, deposit, err
}

type depositQueryServer struct{ k *Keeper }

// NewDepositQueryServer returns the query server of deposits.
func NewDepositQueryServer(k *Keeper) types.DepositQueryServer { return depositQueryServer{k} }

func (s depositQueryServer) Deposit(ctx context.Context, req *types.QueryDepositRequest) (*types.QueryDepositResponse, error) {
	_, deposit, err := s.k.depositOf(ctx, req.Payer)
	if sdkerrors.ErrInvalidAddress.Is(err) {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return &types.QueryDepositResponse{Deposit: deposit}, err
}
