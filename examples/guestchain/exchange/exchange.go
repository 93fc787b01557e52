// Package exchange is a constant-product exchange, on which the order of transactions is worth money.
// A pool is an account with no key, and whatever is sent to it is its liquidity for good. It knows nothing of Sedna.
package exchange

import (
	"context"

	errorsmod "cosmossdk.io/errors"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/address"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
)

// Name names the module.
const Name = "exchange"

const (
	// keptPerMille is what a pool's fee leaves of an offer.
	keptPerMille = 997
	// maxBits keeps the product of an offer and a reserve within an Int.
	maxBits = 120
)

// ErrSlippage means that the pool's price is worse than the trader takes.
var ErrSlippage = errorsmod.Register(Name, 2, "the price has moved too far")

// Module is the module and its keeper.
type Module struct{ Bank bankkeeper.Keeper }

// Pool is the account of a pool. The order of its two denoms does not matter.
func Pool(name, denom, other string) sdk.AccAddress {
	return address.Module(Name, []byte(name), []byte(min(denom, other)), []byte(max(denom, other)))
}

// Return is what a pool gives for an offer, with these reserves of the offered and the wanted coin.
func Return(offer, offered, wanted math.Int) math.Int {
	kept := offer.MulRaw(keptPerMille)
	return wanted.Mul(kept).Quo(offered.MulRaw(1000).Add(kept))
}

// Swap trades at the pool's price.
func (m Module) Swap(ctx context.Context, msg *MsgSwap) (*MsgSwapResponse, error) {
	trader, err := sdk.AccAddressFromBech32(msg.Trader)
	if err != nil {
		return nil, err
	}
	if !msg.Offer.IsValid() || !msg.Least.IsValid() || msg.Offer.IsZero() || msg.Offer.Denom == msg.Least.Denom {
		return nil, sdkerrors.ErrInvalidCoins.Wrap("a swap offers some of one denom for another")
	}
	pool := Pool(msg.Pool, msg.Offer.Denom, msg.Least.Denom)
	offered := m.Bank.GetBalance(ctx, pool, msg.Offer.Denom).Amount
	wanted := m.Bank.GetBalance(ctx, pool, msg.Least.Denom).Amount
	if offered.IsZero() || wanted.IsZero() {
		return nil, sdkerrors.ErrNotFound.Wrapf("the pool at %s lacks one of its coins", pool)
	}
	if max(msg.Offer.Amount.BigInt().BitLen(), offered.BigInt().BitLen(), wanted.BigInt().BitLen()) > maxBits {
		return nil, sdkerrors.ErrInvalidCoins.Wrap("an amount is too large")
	}
	received := sdk.NewCoin(msg.Least.Denom, Return(msg.Offer.Amount, offered, wanted))
	if received.IsLT(msg.Least) {
		return nil, ErrSlippage.Wrapf("the pool gives %s", received)
	}
	if err := m.Bank.SendCoins(ctx, trader, pool, sdk.NewCoins(msg.Offer)); err != nil {
		return nil, err
	}
	return &MsgSwapResponse{Received: received}, m.Bank.SendCoins(ctx, pool, trader, sdk.NewCoins(received))
}
