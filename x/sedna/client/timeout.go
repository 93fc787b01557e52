package client

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authante "github.com/cosmos/cosmos-sdk/x/auth/ante"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
)

// All times here are the chain's. The sender's own clock may be wrong, and only measures durations.

const (
	// unorderedTimeout and its random part, which is the nonce, stay within x/auth's default of ten minutes.
	unorderedTimeout = 9 * time.Minute
	nonceRange       = 30 * time.Second
)

// timeoutAfter is a timeout that no other send will pick, no later than the one asked for, if any.
func timeoutAfter(blockTime, asked time.Time) time.Time {
	timeout := blockTime.Add(unorderedTimeout + rand.N(nonceRange))
	if asked.Unix() > 0 && asked.Before(timeout) {
		return asked.Add(-rand.N(time.Millisecond))
	}
	return timeout
}

// checkTimeout refuses a payload that times out before the block that follows a slot.
func (p *Prepared) checkTimeout(view *view, slot int64) error {
	pace, tx := view.head.Pace, p.tx
	// A block bears the time of the votes before it, so a chain that has stood still jumps.
	standstill := max(view.survey.SinceVote()-2*pace.Typical, 0)
	earliest := view.chainTime.Add(standstill + time.Duration(slot-view.survey.NodeHeight-1)*pace.Shortest)
	timeout := tx.GetTimeoutTimeStamp()
	var err error
	switch {
	case tx.GetTimeoutHeight() != 0 && tx.GetTimeoutHeight() <= uint64(slot):
		err = sdkerrors.ErrTxTimeoutHeight.Wrapf("it times out at %d and can run at %d at the earliest", tx.GetTimeoutHeight(), slot+1)
	case !hasTimeout(tx) || timeout.After(earliest):
		return nil
	case standstill > pace.Typical:
		err = sdkerrors.ErrTxTimeout.Wrapf("the chain has made no block for %s, and it times out meanwhile; send it once blocks are made again", standstill.Round(time.Second))
	default:
		err = sdkerrors.ErrTxTimeout.Wrapf("it times out at %s and can run at %s at the earliest; if it has not run, sign it with a later timeout", stamp(timeout), stamp(earliest))
	}
	return p.refusal(err)
}

func hasTimeout(tx authsigning.Tx) bool {
	return tx.GetUnordered() || tx.GetTimeoutTimeStamp().Unix() > 0
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// checkFarTimeout refuses an unordered payload whose timeout lies too far ahead, as when its signer's clock was fast.
// A host sets that limit in code, so above the default the node is asked, with a transaction that has only the timeout.
func (s *Sender) checkFarTimeout(ctx context.Context, tx authsigning.Tx, signer sdk.AccAddress, blockTime time.Time) error {
	ahead := tx.GetTimeoutTimeStamp().Sub(blockTime)
	if !tx.GetUnordered() || ahead <= authante.DefaultMaxTimeoutDuration {
		return nil
	}
	decoy := s.client.TxConfig.NewTxBuilder()
	decoy.SetUnordered(true)
	decoy.SetTimeoutTimestamp(tx.GetTimeoutTimeStamp())
	if err := decoy.SetMsgs(banktypes.NewMsgSend(signer, signer, nil)); err != nil {
		return err
	}
	if _, err := s.simulate(ctx, decoy, nil, 0); err != nil && strings.Contains(err.Error(), "ttl exceeds") {
		return sdkerrors.ErrInvalidRequest.Wrapf("its timeout is %s after the chain's time, which is too far for an unordered transaction; "+
			"check the clock that it was signed by, or shorten --timeout-duration", ahead.Round(time.Second))
	}
	return nil
}
