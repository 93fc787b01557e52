package driver

import (
	"bytes"
	"slices"
	"strconv"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Bind binds a transaction to Sedna and to a payer.
func (c *Chain) Bind(builder client.TxBuilder, payer *Account) client.TxBuilder {
	binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: payer.Address.String()})
	require.NoError(c.T, err)
	builder.(authtx.ExtensionOptionsTxBuilder).SetNonCriticalExtensionOptions(binding)
	return builder
}

// BoundTransfer is a signed bank send that only a payer can send, through Sedna.
func (c *Chain) BoundTransfer(payer, from *Account, to sdk.AccAddress, amount int64) []byte {
	return c.Sign(from, c.Bind(c.Builder(banktypes.NewMsgSend(from.Address, to, Stake(amount))), payer))
}

// Powers are those of the next table.
func (c *Chain) Powers() (powers []int64) {
	for _, validator := range c.Table().Validators {
		powers = append(powers, validator.Power)
	}
	return powers
}

// BlindOrder is one for the next vote, at the minimum price, for a payload with the driver's gas limit.
func (c *Chain) BlindOrder(guarantee plan.Guarantee, size int) parcel.Order {
	goal, table := plan.DefaultGoal(), c.Table()
	goal.Blind, goal.Guarantee = true, guarantee
	order := c.Order(goal, size, nil)
	order.ExpiryHeight = c.Height + 2
	order.ChainHostile = blind.Hostile(table.Params, c.Powers())
	var err error
	order.Reservation, err = parcel.Reserve(table.Params, table.Blind(), size, Gas)
	require.NoError(c.T, err)
	return order
}

// SendBlind submits a payload by the default blind plan. Every ingress must acknowledge the next height.
func (c *Chain) SendBlind(payer *Account, payload []byte) *Sent {
	c.T.Helper()
	sent := c.Plan(payer, payload, c.BlindOrder(plan.Cheapest, len(payload)))
	c.Deliver(sent, sent.Quote.Plan.Runs())
	return sent
}

// BlindPrice is more than a small payload's gas and bundles cost.
const BlindPrice = 1000

// Blind makes a header a blind one for the next vote.
func (c *Chain) Blind(header *types.Header) {
	header.Version, header.GasLimit = types.BlindVersion, Gas
	header.ExpiryHeight, header.MaxFee = c.Height+2, strconv.Itoa(BlindPrice)
}

// SealBlind seals a payload for the next vote with no plan, so that any two symbols decode it.
func (c *Chain) SealBlind(payer *Account, payload []byte, changes ...func(*types.Header)) *parcel.Parcel {
	return c.Seal(payer, payload, 2, append([]func(*types.Header){c.Blind}, changes...)...)
}

// Priced sets a blind header's flat price.
func Priced(price int64) func(*types.Header) {
	return func(h *types.Header) { h.MaxFee = strconv.FormatInt(price, 10) }
}

// Spread has the validators at some positions carry one symbol each in the next vote. With none named, all do.
func (c *Chain) Spread(p *parcel.Parcel, positions ...int) {
	for v := range c.Table().Validators {
		if len(positions) == 0 || slices.Contains(positions, v) {
			c.Inject(p, Bundle(p, c.Lane(v), uint32(v), 1))
		}
	}
}

// Result is that of the first transaction with these bytes, or nil if the block has none.
func (b *Block) Result(tx []byte) *abci.ExecTxResult {
	if at := b.Position(tx); at >= 0 {
		return b.TxResults[at]
	}
	return nil
}

// Position is that of the first transaction with these bytes, or -1.
func (b *Block) Position(tx []byte) int {
	return slices.IndexFunc(b.Request.Txs, func(other []byte) bool { return bytes.Equal(other, tx) })
}
