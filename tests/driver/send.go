package driver

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	errorsmod "cosmossdk.io/errors"
	"cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Gas is each transaction's limit, and GasFee what it pays.
const Gas, GasFee = 400_000, 400

// Authority is x/gov's address.
var Authority = authtypes.NewModuleAddress("gov").String()

// Account is a key that follows from its name.
type Account struct {
	Key     *secp256k1.PrivKey
	Address sdk.AccAddress
	Number  uint64
}

// NewAccount returns the account of a name.
func NewAccount(name string, number uint64) *Account {
	key := secp256k1.GenPrivKeyFromSecret([]byte(name))
	return &Account{key, sdk.AccAddress(key.PubKey().Address()), number}
}

// Payer is the account as it signs headers.
func (a *Account) Payer() parcel.Payer {
	return parcel.Payer{Key: a.Key.PubKey().Bytes(), Sign: a.Key.Sign}
}

// Builder starts an unordered transaction.
func (c *Chain) Builder(msgs ...sdk.Msg) client.TxBuilder {
	builder := c.App.TxConfig().NewTxBuilder()
	require.NoError(c.T, builder.SetMsgs(msgs...))
	builder.SetGasLimit(Gas)
	builder.SetFeeAmount(Stake(GasFee))
	builder.SetUnordered(true)
	c.nonce++
	builder.SetTimeoutTimestamp(c.Time.Add(9*time.Minute + time.Duration(c.nonce)))
	return builder
}

// Sign signs with sequence 0, and encodes.
func (c *Chain) Sign(from *Account, builder client.TxBuilder) []byte {
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	key, config := from.Key.PubKey(), c.App.TxConfig()
	require.NoError(c.T, builder.SetSignatures(signing.SignatureV2{PubKey: key, Data: &signing.SingleSignatureData{SignMode: mode}}))
	data := authsigning.SignerData{Address: from.Address.String(), ChainID: ChainID, AccountNumber: from.Number, PubKey: key}
	signature, err := clienttx.SignWithPrivKey(c.T.Context(), mode, data, builder, from.Key, config, 0)
	require.NoError(c.T, err)
	require.NoError(c.T, builder.SetSignatures(signature))
	raw, err := config.TxEncoder()(builder.GetTx())
	require.NoError(c.T, err)
	return raw
}

// Tx is a signed transaction.
func (c *Chain) Tx(from *Account, msgs ...sdk.Msg) []byte { return c.Sign(from, c.Builder(msgs...)) }

// Transfer is a signed bank send.
func (c *Chain) Transfer(from *Account, to sdk.AccAddress, amount int64) []byte {
	return c.Tx(from, banktypes.NewMsgSend(from.Address, to, Stake(amount)))
}

// Proposal is the transactions that have governance run messages at the end of the block after theirs.
func (c *Chain) Proposal(id uint64, msgs ...sdk.Msg) [][]byte {
	voter := c.Validators[0].Operator
	proposal, err := govv1.NewMsgSubmitProposal(msgs, Stake(10_000_000), voter.Address.String(), "", "title", "summary", false)
	require.NoError(c.T, err)
	return [][]byte{c.Tx(voter, proposal), c.Tx(voter, govv1.NewMsgVote(voter.Address, id, govv1.OptionYes, ""))}
}

// Govern makes the two blocks in which governance runs messages. It numbers its own proposals, so a test uses it or Proposal.
func (c *Chain) Govern(msgs ...sdk.Msg) {
	c.T.Helper()
	c.proposals++
	c.Succeed(c.Proposal(c.proposals, msgs...)...)
	c.Step()
}

// SetParams has governance change the params. The vote height after the next is the first under them.
func (c *Chain) SetParams(change func(*types.Params)) {
	c.T.Helper()
	params := c.Export().Params
	change(&params)
	c.Govern(&types.MsgUpdateParams{Authority: Authority, Params: params})
}

// Info is that of the ingress at a position of the next table.
func (c *Chain) Info(position int) *types.InfoResponse {
	info, err := c.At(position).Pool.Info(c.T.Context(), &types.InfoRequest{})
	require.NoError(c.T, err)
	return info
}

// Table is the next vote height's.
func (c *Chain) Table() *lanes.Table {
	table, err := c.App.SednaKeeper.Table(c.State(), c.Height+1)
	require.NoError(c.T, err)
	return table
}

// At is the validator at a position of the next table.
func (c *Chain) At(position int) *Validator {
	operator := c.Table().Validators[position].Operator
	return c.Validators[slices.IndexFunc(c.Validators, func(v *Validator) bool { return bytes.Equal(v.Operator.Address, operator) })]
}

// Lane is the first lane of the validator at a position of the next table.
func (c *Chain) Lane(position int) uint32 { return c.Table().Validators[position].Lanes[0] }

// Order is one for the next table, at the minimum price.
func (c *Chain) Order(goal plan.Goal, size int, r *rand.Rand) parcel.Order {
	table := c.Table()
	o := parcel.Order{Request: plan.Request{Goal: goal, Size: size, Rand: r}, BytePrice: table.Params.MinBytePrice, ExpiryHeight: c.Height + 30}
	for v, validator := range table.Validators {
		o.Validators = append(o.Validators, plan.Validator{Power: validator.Power, Lanes: len(validator.Lanes), Room: table.Budget(v).Bytes})
		o.Lanes = append(o.Lanes, append(slices.Clip(validator.Lanes), 0)[0])
	}
	return o
}

// Sent is a planned transaction.
type Sent struct {
	*parcel.Parcel
	Quote parcel.Quote
	Order parcel.Order
}

// Plan plans and seals a payload.
func (c *Chain) Plan(payer *Account, payload []byte, order parcel.Order) *Sent {
	c.T.Helper()
	quote, err := order.Quote()
	require.NoError(c.T, err)
	sealed, err := parcel.Seal(ChainID, quote.Header, payload, payer.Payer())
	require.NoError(c.T, err)
	return &Sent{sealed, quote, order}
}

// Send submits a payload by the default plan. Every ingress must acknowledge the next height.
func (c *Chain) Send(payer *Account, payload []byte) *Sent {
	c.T.Helper()
	sent := c.Plan(payer, payload, c.Order(plan.DefaultGoal(), len(payload), nil))
	c.Deliver(sent, sent.Quote.Plan.Runs())
	return sent
}

// Deliver submits runs to their validators' pools, which must acknowledge the next height.
func (c *Chain) Deliver(sent *Sent, runs []plan.Run) {
	c.T.Helper()
	bundles, err := sent.Bundles(runs, sent.Order.Lanes)
	require.NoError(c.T, err)
	for _, bundle := range bundles {
		height, err := c.Submit(sent.Request(c.Height+1, bundle))
		require.NoError(c.T, err)
		require.Equal(c.T, c.Height+1, height)
	}
}

// Submit offers a request to the pool of its first lane's owner.
func (c *Chain) Submit(req *types.SubmitRequest) (int64, error) {
	res, err := c.At(c.Table().Owner(req.Group.Bundles[0].Lane)).Pool.Submit(c.T.Context(), req)
	require.NoError(c.T, err)
	if res.Code != 0 {
		return 0, errorsmod.ABCIError(types.ModuleName, res.Code, res.Log)
	}
	return res.VoteHeight, nil
}

// Header is one for a payload cut into threshold symbols, which lives ten blocks.
func Header(size, threshold int, height int64) types.Header {
	shape, price := coding.ShapeFor(size, threshold), types.DefaultParams().MinBytePrice
	return types.Header{
		Version: types.WireVersion, Threshold: uint32(threshold), SymbolSize: uint32(shape.SymbolSize),
		Denom: price.Denom, BytePrice: types.FormatPrice(price.Amount), MaxFee: "100000", ExpiryHeight: height + 10,
	}
}

// Seal seals a payload with no plan.
func (c *Chain) Seal(payer *Account, payload []byte, threshold int, changes ...func(*types.Header)) *parcel.Parcel {
	header := Header(len(payload), threshold, c.Height)
	for _, change := range changes {
		change(&header)
	}
	sealed, err := parcel.Seal(ChainID, header, payload, payer.Payer())
	require.NoError(c.T, err)
	return sealed
}

// Bundle is count symbols from index first, for a lane.
func Bundle(p *parcel.Parcel, lane, first uint32, count int) types.Bundle {
	bundles, err := p.Bundles([]plan.Run{{First: first, Count: count}}, []uint32{lane})
	if err != nil {
		panic(err)
	}
	bundles[0].Symbols = bytes.Clone(bundles[0].Symbols) // tests spoil them
	return bundles[0]
}

// Inject has each bundle's lane owner carry it in the next vote, in place of its pool and with no ingress's checks.
func (c *Chain) Inject(p *parcel.Parcel, bundles ...types.Bundle) {
	for _, bundle := range bundles {
		owner := c.At(c.Table().Owner(bundle.Lane))
		groups := c.injected[owner]
		if at := slices.IndexFunc(groups, func(g types.Group) bool { return bytes.Equal(g.Header.BundleKey, p.Header.BundleKey) }); at >= 0 {
			groups[at].Bundles = append(groups[at].Bundles, bundle)
		} else {
			c.injected[owner] = append(groups, types.Group{Header: p.Header, Bundles: []types.Bundle{bundle}})
		}
	}
}

// Run injects a payload whole, and returns its receipt after the block that holds it.
func (c *Chain) Run(payer *Account, payload []byte) types.Receipt {
	c.T.Helper()
	p := c.Seal(payer, payload, 2)
	c.Inject(p, Bundle(p, c.Lane(0), 0, 2))
	c.Steps(2)
	return c.Receipt(p.ID)
}

// Extension puts groups and their bundles in order, and encodes them.
func Extension(groups []types.Group) []byte {
	ids := map[string]types.Hash{}
	for _, group := range groups {
		slices.SortFunc(group.Bundles, types.CompareBundles)
		ids[string(group.Header.BundleKey)] = group.Header.ID(ChainID)
	}
	slices.SortFunc(groups, func(a, b types.Group) int {
		first, second := ids[string(a.Header.BundleKey)], ids[string(b.Header.BundleKey)]
		return bytes.Compare(first[:], second[:])
	})
	return lanes.Encode(groups, nil)
}

// Receipt has no status if the chain keeps none.
func (c *Chain) Receipt(txID types.Hash) types.Receipt {
	record, err := c.App.SednaKeeper.Record(c.State(), txID)
	require.NoError(c.T, err)
	if record == nil {
		return types.Receipt{FeePaid: sdk.Coin{Amount: math.ZeroInt()}}
	}
	return record.Receipt
}

// Balance is in the bond denom.
func (c *Chain) Balance(address sdk.AccAddress) int64 {
	return c.App.BankKeeper.GetBalance(c.State(), address, sdk.DefaultBondDenom).Amount.Int64()
}

// Export is the module's state.
func (c *Chain) Export() *types.GenesisState {
	genesis, err := c.App.SednaKeeper.ExportGenesis(c.State())
	require.NoError(c.T, err)
	return genesis
}

// CheckBooks requires that the module holds exactly its open escrows, the deposits and what it owes.
func (c *Chain) CheckBooks() {
	c.T.Helper()
	genesis := c.Export()
	require.NoError(c.T, genesis.Validate())
	held := genesis.Owed.AmountOf(sdk.DefaultBondDenom)
	for _, tx := range genesis.Transactions {
		if tx.Record.Escrow != nil {
			held = held.Add(tx.Record.Escrow.Remaining)
		}
	}
	for _, deposit := range genesis.Deposits {
		held = held.Add(deposits.Held(&deposit).AmountOf(sdk.DefaultBondDenom))
	}
	require.Equal(c.T, held.Int64(), c.Balance(authtypes.NewModuleAddress(types.ModuleName)), "the module's balance at height %d", c.Height)
}

// Decided lists the txIDs that a block's events decide, in order.
func Decided(events []abci.Event) (txIDs []string) {
	for _, event := range events {
		for _, attribute := range event.Attributes {
			if event.Type == "sedna.v1.EventDecided" && attribute.Key == "tx_id" {
				txIDs = append(txIDs, strings.Trim(attribute.Value, `"`))
			}
		}
	}
	return txIDs
}

// Read is what an observer makes of some bundles: the payload, or coding's error.
func Read(header types.Header, bundles []types.Bundle) ([]byte, error) {
	var symbols []coding.Symbol
	seen := map[uint32]bool{}
	for _, bundle := range bundles {
		index := bundle.FirstIndex
		for value := range slices.Chunk(bundle.Symbols, int(header.SymbolSize)) {
			if !seen[index] {
				symbols, seen[index] = append(symbols, coding.Symbol{Index: index, Value: value}), true
			}
			index++
		}
	}
	sealed, err := coding.Decode(header.Shape(), symbols)
	if err != nil {
		return nil, err
	}
	return coding.Open(sealed, coding.Commitment(header.Commitment))
}
