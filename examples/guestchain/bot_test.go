package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"sort"
	"time"

	"cosmossdk.io/log"
	"cosmossdk.io/math"
	"example.com/guestchain/exchange"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/privval"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/spf13/cast"

	"github.com/cosmos-sedna/sedna/tests/frontrun"
	sednatypes "github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// asBot makes this test binary a validator that helps the bot. Its value is a botSetup.
	asBot   = "GUESTCHAIN_TEST_BOT"
	botKey  = "bob"
	botDone = "bot has closed its position"
)

type botSetup struct {
	ChainID, ClientHome, Peer, Guesser string
	VoidEvery                          int
}

// helper is the app of the validator that the bot runs in.
type helper struct {
	*App
	bot *frontrun.Bot
}

func createHelper(logger log.Logger, db dbm.DB, trace io.Writer, options servertypes.AppOptions) servertypes.Application {
	var setup botSetup
	must(json.Unmarshal([]byte(os.Getenv(asBot)), &setup))
	app := createApp(logger, db, trace, options).(*App)
	clientCtx := app.clientOf(setup.ChainID, setup.ClientHome, setup.Peer)
	trader := sandwicher{client: clientCtx, address: addressOf(clientCtx, botKey), logger: logger}
	keyFile := filepath.Join(cast.ToString(options.Get("home")), "config", "priv_validator_key.json")
	return helper{app, frontrun.Start(context.Background(), frontrun.Config{
		Client: clientCtx, Peer: setup.Peer, Key: botKey, Guesser: setup.Guesser, VoidEvery: setup.VoidEvery,
		Helper: privval.LoadFilePVEmptyState(keyFile, "").GetAddress(), React: trader.react, Logger: logger,
	})}
}

func (app *App) clientOf(chainID, home, address string) client.Context {
	keys, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, home, nil, app.cdc)
	must(err)
	node, err := client.NewClientFromNode("tcp://" + address)
	must(err)
	return app.codecs().WithKeyring(keys).WithClient(node).WithChainID(chainID)
}

func (app *App) codecs() client.Context {
	return client.Context{}.WithCodec(app.cdc).WithInterfaceRegistry(app.cdc.InterfaceRegistry()).WithTxConfig(app.txConfig)
}

func addressOf(clientCtx client.Context, name string) sdk.AccAddress {
	record, err := clientCtx.Keyring.Key(name)
	must(err)
	address, err := record.GetAddress()
	must(err)
	return address
}

func balanceOf(clientCtx client.Context, address sdk.AccAddress, denom string) math.Int {
	res, err := banktypes.NewQueryClient(clientCtx).Balance(context.Background(), banktypes.NewQueryBalanceRequest(address, denom))
	must(err)
	return res.Balance.Amount
}

func (h helper) CheckTx(req *abci.RequestCheckTx) (*abci.ResponseCheckTx, error) {
	if req.Type == abci.CheckTxType_New {
		go h.bot.SeeTx(req.Tx)
	}
	return h.App.CheckTx(req)
}

func (h helper) ExtendVote(ctx context.Context, req *abci.RequestExtendVote) (*abci.ResponseExtendVote, error) {
	res, err := h.App.ExtendVote(ctx, req)
	if err == nil {
		res.VoteExtension = h.bot.Extend(req.Height, res.VoteExtension)
	}
	return res, err
}

func (h helper) PrepareProposal(req *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	return h.bot.Propose(req, h.App.PrepareProposal)
}

// sandwicher buys ahead of a swap, as much as the victim's limit allows, and sells after it.
type sandwicher struct {
	client  client.Context
	address sdk.AccAddress
	logger  log.Logger
}

func (s sandwicher) react(raw []byte) (frontrun.Reaction, bool) {
	tx, err := s.client.TxConfig.TxDecoder()(raw)
	if err != nil || len(tx.GetMsgs()) != 1 {
		return frontrun.Reaction{}, false
	}
	victim, ok := tx.GetMsgs()[0].(*exchange.MsgSwap)
	if !ok || victim.Trader == s.address.String() {
		return frontrun.Reaction{}, false
	}
	pool := exchange.Pool(victim.Pool, victim.Offer.Denom, victim.Least.Denom)
	offered, wanted := balanceOf(s.client, pool, victim.Offer.Denom), balanceOf(s.client, pool, victim.Least.Denom)
	size := math.NewInt(int64(sort.Search(int(offered.Int64()), func(size int) bool {
		ahead := math.NewInt(int64(size) + 1)
		left := wanted.Sub(exchange.Return(ahead, offered, wanted))
		return exchange.Return(victim.Offer.Amount, offered.Add(ahead), left).LT(victim.Least.Amount)
	})))
	// Behind the victim the price is worse, so there it fails and costs only fees.
	front := &exchange.MsgSwap{
		Trader: s.address.String(),
		Pool:   victim.Pool,
		Offer:  sdk.NewCoin(victim.Offer.Denom, size),
		Least:  sdk.NewCoin(victim.Least.Denom, exchange.Return(size, offered, wanted)),
	}
	go s.sellLater(front)
	return frontrun.Reaction{Plain: s.sign(front, false), Bound: s.sign(front, true)}, true
}

// sellLater waits until the victim has run, and sells whatever the bot has bought.
func (s sandwicher) sellLater(front *exchange.MsgSwap) {
	s.awaitBlocks(2)
	for {
		bought := sdk.NewCoin(front.Least.Denom, balanceOf(s.client, s.address, front.Least.Denom))
		if bought.IsZero() {
			s.logger.Info(botDone)
			return
		}
		back := &exchange.MsgSwap{Trader: front.Trader, Pool: front.Pool, Offer: bought, Least: sdk.NewInt64Coin(front.Offer.Denom, 0)}
		_, _ = s.client.BroadcastTxSync(s.sign(back, false)) // the balance shows how that went
		s.awaitBlocks(1)
	}
}

func (s sandwicher) awaitBlocks(count int64) {
	height := func() int64 {
		info, err := s.client.Client.ABCIInfo(context.Background())
		must(err)
		return info.Response.LastBlockHeight
	}
	for until := height() + count; height() < until; {
		time.Sleep(50 * time.Millisecond)
	}
}

func (s sandwicher) sign(msg *exchange.MsgSwap, bound bool) []byte {
	number, sequence, err := authtypes.AccountRetriever{}.GetAccountNumberSequence(s.client, s.address)
	must(err)
	factory := clienttx.Factory{}.WithTxConfig(s.client.TxConfig).WithKeybase(s.client.Keyring).WithChainID(s.client.ChainID).
		WithAccountNumber(number).WithSequence(sequence).WithGas(200_000).WithFees(gasFee)
	builder, err := factory.BuildUnsignedTx(msg)
	must(err)
	if bound {
		binding, err := codectypes.NewAnyWithValue(&sednatypes.Binding{Payer: s.address.String()})
		must(err)
		builder.(authtx.ExtensionOptionsTxBuilder).SetNonCriticalExtensionOptions(binding)
	}
	must(clienttx.Sign(context.Background(), factory, botKey, builder, true))
	raw, err := s.client.TxConfig.TxEncoder()(builder.GetTx())
	must(err)
	return raw
}
