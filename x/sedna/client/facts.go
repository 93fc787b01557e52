package client

import (
	"context"
	"errors"
	"fmt"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// facts is what the node says of one payload. Lists are by signer.
type facts struct {
	runs     delivery.Findings
	auth     authtypes.Params
	maxGas   int64
	accounts []*authtypes.BaseAccount
	// feeFunds is what the payer of the gas fee can spend of its denoms.
	feeFunds sdk.Coins
	// grant is why its fee granter, if it has one, will not pay.
	grant error
}

// gather asks all questions about a payload at once, without showing it to the node.
func (s *Sender) gather(ctx context.Context, tx authsigning.Tx, hash types.Hash, signers [][]byte) (*facts, error) {
	f := &facts{accounts: make([]*authtypes.BaseAccount, len(signers))}
	var group errgroup.Group
	group.Go(func() error {
		f.runs = s.node.Search(ctx, hash, 0)
		return nil
	})
	group.Go(func() (err error) {
		f.auth, err = s.node.AuthParams(ctx)
		return err
	})
	group.Go(func() (err error) {
		f.maxGas, err = s.node.MaxGas(ctx)
		return err
	})
	group.Go(func() (err error) {
		f.feeFunds, err = s.spendable(ctx, feeSource(tx), tx.GetFee())
		return err
	})
	if granter, grantee := feeSource(tx), sdk.AccAddress(tx.FeePayer()); !granter.Equals(grantee) {
		group.Go(func() error {
			if s.node.LacksFeeGrant(ctx, granter, grantee) {
				f.grant = sdkerrors.ErrUnauthorized.Wrapf("%s grants %s no fees on this chain; leave --fee-granter out", granter, grantee)
			}
			return nil
		})
	}
	for i, signer := range signers {
		group.Go(func() (err error) {
			f.accounts[i], err = s.node.Account(ctx, signer)
			if errors.Is(err, ErrNotFound) {
				return fmt.Errorf("%w: its signer must have an account on chain: %w", ErrPayload, err)
			}
			return err
		})
	}
	return f, group.Wait()
}

// feeSource is the account that a transaction's gas fee leaves.
func feeSource(tx sdk.FeeTx) sdk.AccAddress {
	if granter := tx.FeeGranter(); len(granter) > 0 {
		return granter
	}
	return tx.FeePayer()
}

// spendable is what an account can spend of the denoms of some coins.
func (s *Sender) spendable(ctx context.Context, address sdk.AccAddress, coins sdk.Coins) (funds sdk.Coins, err error) {
	for _, coin := range coins {
		held, err := s.node.Spendable(ctx, address, coin.Denom)
		if err != nil {
			return nil, err
		}
		funds = funds.Add(held)
	}
	return funds, nil
}

// afford returns the SDK's ErrInsufficientFunds if an account's funds do not cover some coins.
func afford(address sdk.AccAddress, funds, coins sdk.Coins, purpose string) error {
	for _, coin := range coins {
		if held := funds.AmountOf(coin.Denom); held.LT(coin.Amount) {
			return sdkerrors.ErrInsufficientFunds.Wrapf("%s can spend %s%s and needs %s for %s", address, held, coin.Denom, coin, purpose)
		}
	}
	return nil
}
