package driver

import (
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
)

// LargeProposal is a governance proposal of about so many bytes, none of them padding, with the gas that it needs.
func LargeProposal(proposer sdk.AccAddress, size int) (msg sdk.Msg, gas uint64) {
	// A payment takes 61 bytes. Each byte is paid for in the transaction, and again each time that x/gov stores it.
	const paymentBytes, gasPerByte = 61, 185
	outputs := slices.Repeat([]banktypes.Output{banktypes.NewOutput(proposer, Stake(1))}, size/paymentBytes)
	payments := banktypes.NewMsgMultiSend(banktypes.Input{Address: Authority, Coins: Stake(int64(len(outputs)))}, outputs)
	proposal, err := govv1.NewMsgSubmitProposal([]sdk.Msg{payments}, Stake(1_000_000), proposer.String(), "", "Grants", "Many payments", false)
	if err != nil {
		panic(err)
	}
	return proposal, uint64(size) * gasPerByte
}
