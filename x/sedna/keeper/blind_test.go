package keeper_test

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	errorsmod "cosmossdk.io/errors"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/mempool"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	vestingtypes "github.com/cosmos/cosmos-sdk/x/auth/vesting/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var (
	payee     = sdk.AccAddress("payee_______________")
	collector = authtypes.NewModuleAddress(authtypes.FeeCollectorName)
)

// funded is a payer that signs nothing but headers.
func funded(c *driver.Chain, name string, amount int64) *driver.Account {
	payer := driver.NewAccount(name, 0)
	c.Move(c.Users[7].Address, payer.Address, amount)
	return payer
}

func requireOutcome(t *testing.T, receipt types.Receipt, status types.Status, cause *errorsmod.Error) {
	t.Helper()
	require.Equal(t, status, receipt.Status)
	require.Equal(t, cause.ABCICode(), receipt.Code, "it should be: %v", cause)
}

func TestABlindPayloadRunsFirstAndPaysItsFlatPrice(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user, other := c.Users[0], c.Users[1]
	payload := c.BoundTransfer(user, user, payee, 5)
	sent := c.SendBlind(user, payload)
	queued := c.Send(other, c.Transfer(other, payee, 1))
	c.Step()
	operator := c.At(0).Operator.Address
	earned := c.Balance(operator)
	ordinary := c.Transfer(other, payee, 1)
	block := c.Succeed(ordinary)

	require.Equal(t, 2, block.Position(payload), "it follows its bundles and the manifest")
	require.True(t, lanes.IsLaneTx(block.Request.Txs[3]), "the queue's bundles follow the head")
	require.Equal(t, 4, block.Position(ordinary))
	receipt := c.Receipt(sent.ID)
	require.Equal(t, types.StatusExecuted, receipt.Status)
	require.True(t, receipt.Blind && receipt.Placed && receipt.Settled)
	require.Equal(t, types.PayloadHash(payload).String(), receipt.PayloadHash)
	require.EqualValues(t, block.Result(payload).GasUsed, receipt.GasUsed)
	require.EqualValues(t, sent.Quote.InLanes, receipt.BytesPaid)
	require.Equal(t, sent.Quote.Fee, receipt.FeePaid.Amount)
	require.Equal(t, driver.Funds-5-driver.GasFee-sent.Quote.Fee.Int64(), c.Balance(user.Address))
	require.Greater(t, c.Balance(operator), earned)
	require.Equal(t, []string{sent.ID.String(), queued.ID.String()}, driver.Decided(block.Events))
	c.CheckBooks()
}

func TestTheHeadGoesByPriceAndThenByTxID(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	type bid struct {
		*parcel.Parcel
		price   int64
		payload []byte
	}
	var bids []bid
	for _, price := range []int64{900, 10_000, 900, 2000, 900} {
		payload := c.BoundTransfer(user, user, payee, 1)
		p := c.SealBlind(user, payload, driver.Priced(price))
		c.Spread(p)
		bids = append(bids, bid{p, price, payload})
	}
	twin := c.SealBlind(user, bids[1].payload, driver.Priced(9999))
	c.Spread(twin)
	block := c.Steps(2)

	slices.SortFunc(bids, func(a, b bid) int { return cmp.Or(cmp.Compare(b.price, a.price), bytes.Compare(a.ID[:], b.ID[:])) })
	head := lanes.PartOf(block.Request.Txs).Head
	require.Len(t, head, len(bids))
	for position, b := range bids {
		require.Equal(t, b.payload, head[position])
	}
	requireOutcome(t, c.Receipt(twin.ID), types.StatusMissed, types.ErrPayloadUsed)
	require.EqualValues(t, 9999, c.Receipt(twin.ID).FeePaid.Amount.Int64())
}

func TestEveryMissPaysAndIsFinal(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user, other := c.Users[0], c.Users[1]
	bound := func() []byte { return c.BoundTransfer(user, user, payee, 1) }
	spread := func(payload []byte, changes ...func(*types.Header)) *parcel.Parcel {
		p := c.SealBlind(user, payload, changes...)
		c.Spread(p)
		return p
	}
	carriedBy := func(positions ...int) *parcel.Parcel {
		p := c.SealBlind(user, bound())
		c.Spread(p, positions...)
		return p
	}
	for name, miss := range map[string]struct {
		send  func() *parcel.Parcel
		cause *errorsmod.Error
	}{
		"one symbol":   {func() *parcel.Parcel { return carriedBy(0) }, types.ErrSymbols},
		"two carriers": {func() *parcel.Parcel { return carriedBy(0, 1) }, types.ErrCarriers},
		"one carrier in many lanes": {func() *parcel.Parcel {
			p := c.SealBlind(user, bound())
			for i, lane := range c.Table().Validators[0].Lanes[:4] {
				c.Inject(p, driver.Bundle(p, lane, uint32(i), 1))
			}
			return p
		}, types.ErrCarriers},
		"a commit in round 2": {func() *parcel.Parcel {
			c.Round = 2
			return spread(bound())
		}, types.ErrRound},
		"a spoiled symbol": {func() *parcel.Parcel {
			p := carriedBy(1, 2)
			bundle := driver.Bundle(p, c.Lane(0), 0, 1)
			bundle.Symbols[0] ^= 1
			c.Inject(p, p.Sign(bundle))
			return p
		}, types.ErrCommitment},
		"a price that covers only the gas": {func() *parcel.Parcel { return spread(bound(), driver.Priced(400)) }, types.ErrPrice},
		"no transaction":                   {func() *parcel.Parcel { return spread([]byte("noise")) }, types.ErrPayload},
		"a lane transaction's framing": {func() *parcel.Parcel {
			return spread(lanes.ManifestTx(types.MsgManifest{Misses: []uint32{1}}))
		}, types.ErrMisplaced},
		"more gas than reserved": {func() *parcel.Parcel {
			return spread(bound(), func(h *types.Header) { h.GasLimit = driver.Gas - 1 })
		}, types.ErrPayloadGas},
		"no binding":      {func() *parcel.Parcel { return spread(c.Transfer(user, payee, 1)) }, types.ErrBinding},
		"another's payer": {func() *parcel.Parcel { return spread(c.BoundTransfer(other, other, payee, 1)) }, types.ErrBinding},
	} {
		before := c.Balance(user.Address)
		p := miss.send()
		c.Step()
		c.Round = 0
		block := c.Step()
		require.Empty(t, lanes.PartOf(block.Request.Txs).Head, name)
		requireOutcome(t, c.Receipt(p.ID), types.StatusMissed, miss.cause)
		require.Equal(t, p.Header.MaxFee, fmt.Sprint(before-c.Balance(user.Address)), name)
		require.False(t, c.Verifies(c.At(3), driver.Extension([]types.Group{p.Request(0, driver.Bundle(p, c.Lane(3), 9, 2)).Group})), name)
		c.CheckBooks()
	}
	c.Steps(3)
	require.Zero(t, c.Balance(payee))
	for _, tx := range c.Export().Transactions {
		require.Empty(t, tx.Batches)
	}
}

func TestRoundOnePlaces(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	c.Round = 1
	sent := c.SendBlind(c.Users[0], c.BoundTransfer(c.Users[0], c.Users[0], payee, 1))
	c.Steps(2)
	require.Equal(t, types.StatusExecuted, c.Receipt(sent.ID).Status)
}

func TestAPayerThatFallsShortLosesAllAndRunsNothing(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := funded(c, "short", 1500)
	payload := c.BoundTransfer(payer, c.Users[0], payee, 1)
	placed, late := c.SealBlind(payer, payload), c.SealBlind(payer, nil)
	c.Spread(placed)
	c.Spread(late, 0)
	block := c.Steps(2)
	require.Zero(t, c.Balance(payer.Address))
	require.Zero(t, c.Balance(payee))
	require.EqualValues(t, 1500, c.Balance(collector), "no lane owner gets any of it")
	requireOutcome(t, c.Receipt(placed.ID), types.StatusRejected, types.ErrFunds)
	require.Equal(t, types.ErrBinding.ABCICode(), block.Result(payload).Code)
	c.CheckBooks()
}

func TestAnEmptyPayerLeavesNoReceipt(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := driver.NewAccount("empty", 0)
	c.Spread(c.SealBlind(payer, c.BoundTransfer(payer, c.Users[0], payee, 1)))
	c.Steps(2)
	require.Empty(t, c.Export().Transactions)
	require.Zero(t, c.Balance(payee))
}

func TestADepositBacksAPriceAndPaysForBytesBeyondIt(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	c.Succeed(c.Lock(payer, 5000))
	c.Move(payer.Address, c.Users[7].Address, c.Balance(payer.Address)-300)
	backed := c.SealBlind(payer, c.BoundTransfer(payer, c.Users[1], payee, 1))
	c.Spread(backed)
	c.Steps(2)
	require.Equal(t, types.StatusExecuted, c.Receipt(backed.ID).Status)
	require.EqualValues(t, 5000-(driver.BlindPrice-300), c.Locked(payer.Address))

	cheap := c.SealBlind(payer, nil, driver.Priced(1))
	c.Spread(cheap)
	c.Steps(2)
	receipt := c.Receipt(cheap.ID)
	requireOutcome(t, receipt, types.StatusMissed, types.ErrPrice)
	require.Greater(t, receipt.FeePaid.Amount.Int64(), int64(400))
	require.Equal(t, 4300-receipt.FeePaid.Amount.Int64(), c.Locked(payer.Address))
	c.CheckBooks()
}

func TestAHighBytePriceEarnsALaneOwnerNoMore(t *testing.T) {
	earnings := func(bytePrice string) int64 {
		c := driver.New(t, driver.Equal(4))
		before := c.Balance(c.At(0).Operator.Address)
		c.Spread(c.SealBlind(c.Users[0], nil, driver.Priced(1_000_000), func(h *types.Header) { h.BytePrice = bytePrice }))
		c.Steps(2)
		return c.Balance(c.At(0).Operator.Address) - before
	}
	require.Positive(t, earnings("0.01"))
	require.Equal(t, earnings("0.01"), earnings("9.99"))
}

func TestAReceiptSaysHowAPlacedPayloadEnded(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user, poor := c.Users[0], c.Users[1]
	c.Move(poor.Address, user.Address, driver.Funds)
	overdraft, penniless := c.BoundTransfer(user, user, payee, 3*driver.Funds), c.BoundTransfer(user, poor, payee, 1)
	failed, refused := c.SendBlind(user, overdraft), c.SendBlind(user, penniless)
	block := c.Steps(2)
	requireOutcome(t, c.Receipt(failed.ID), types.StatusFailed, types.ErrFailed)
	requireOutcome(t, c.Receipt(refused.ID), types.StatusRejected, types.ErrRefused)
	require.Equal(t, sdkerrors.ErrInsufficientFunds.ABCICode(), block.Result(overdraft).Code)
	require.Equal(t, sdkerrors.ErrInsufficientFunds.ABCICode(), block.Result(penniless).Code)

	// The refused one has left no write, and could now pay. A proposer still cannot run it.
	c.Move(user.Address, poor.Address, 1000)
	require.Equal(t, types.ErrBinding.ABCICode(), c.Step(penniless).Result(penniless).Code)

	again := c.SendBlind(user, overdraft)
	c.Steps(2)
	requireOutcome(t, c.Receipt(again.ID), types.StatusRejected, types.ErrPayloadUsed)
}

func TestAPlacedPayloadHasTheResultOfAnOrdinaryOne(t *testing.T) {
	const gasPerByte = 10
	results := map[bool]*abci.ExecTxResult{}
	sizes := map[bool]int{}
	for _, blind := range []bool{false, true} {
		c := driver.New(t, driver.Equal(4))
		user, payer := c.Users[0], c.Users[1]
		builder := c.Builder(banktypes.NewMsgSend(user.Address, payee, driver.Stake(7)))
		builder.SetMemo("a memo")
		var block *driver.Block
		var tx []byte
		if blind {
			tx = c.Sign(user, c.Bind(builder, payer))
			c.SendBlind(payer, tx)
			block = c.Steps(2)
		} else {
			tx = c.Sign(user, builder)
			c.Step()
			block = c.Step(tx)
		}
		result := block.Result(tx)
		for _, event := range result.Events {
			for i := range event.Attributes {
				if event.Attributes[i].Key == sdk.AttributeKeySignature {
					event.Attributes[i].Value = ""
				}
			}
		}
		results[blind], sizes[blind] = result, len(tx)
	}
	require.True(t, results[true].IsOK())
	results[true].GasUsed -= int64(gasPerByte * (sizes[true] - sizes[false]))
	require.Equal(t, results[false], results[true])
}

// x/auth takes the key from the account, and the nonce mempools' Remove would panic on its absence.
func TestAPlacedPayloadMayOmitItsKeyOnANodeWithAMempool(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	c.Succeed(c.Transfer(user, payee, 1))
	builder := c.Bind(c.Builder(banktypes.NewMsgSend(user.Address, payee, driver.Stake(1))), user)
	data := &signing.SingleSignatureData{SignMode: signing.SignMode_SIGN_MODE_DIRECT}
	require.NoError(t, builder.SetSignatures(signing.SignatureV2{Data: data}))
	signer := authsigning.SignerData{Address: user.Address.String(), ChainID: driver.ChainID, AccountNumber: user.Number, PubKey: user.Key.PubKey()}
	signature, err := clienttx.SignWithPrivKey(t.Context(), data.SignMode, signer, builder, user.Key, c.App.TxConfig(), 0)
	require.NoError(t, err)
	require.NoError(t, builder.SetSignatures(signing.SignatureV2{Data: signature.Data}))
	payload, err := c.App.TxConfig().TxEncoder()(builder.GetTx())
	require.NoError(t, err)
	sent := c.SendBlind(user, payload)
	c.Steps(2)
	require.Equal(t, types.StatusExecuted, c.Receipt(sent.ID).Status)

	follower := driver.NewApp(t, dbm.NewMemDB(), baseapp.SetMempool(mempool.NewSenderNonceMempool()))
	_, err = follower.InitChain(c.Genesis)
	require.NoError(t, err)
	for _, block := range c.History {
		require.Equal(t, block.AppHash, driver.Apply(t, follower, block.Request).AppHash)
	}
}

func TestAProposersClockDoesNotDecideWhetherAGuessCanPay(t *testing.T) {
	for _, delay := range []time.Duration{0, time.Minute} {
		c := driver.New(t, driver.Equal(4))
		vestingtypes.RegisterInterfaces(c.App.AppCodec().InterfaceRegistry())
		payer := c.Users[0]
		base := c.App.AccountKeeper.GetAccount(c.Direct(), payer.Address).(*authtypes.BaseAccount)
		locked, err := vestingtypes.NewDelayedVestingAccount(base, driver.Stake(driver.Funds), c.Time.Unix()+30)
		require.NoError(t, err)
		c.App.AccountKeeper.SetAccount(c.Direct(), locked)
		c.Spread(c.SealBlind(payer, c.BoundTransfer(payer, c.Users[1], payee, 1)))
		c.Step()
		c.Time = c.Time.Add(delay)
		c.Step()
		require.Zero(t, c.Balance(payee))
	}
}

func TestABoundTransactionCanBeSimulated(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	gas, _, err := c.App.Simulate(c.BoundTransfer(c.Users[0], c.Users[0], payee, 1))
	require.NoError(t, err)
	require.Positive(t, gas.GasUsed)
}
