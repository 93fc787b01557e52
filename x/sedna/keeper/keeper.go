// Package keeper holds Sedna's state: lane tables, the ingress registry, escrows, deposits,
// symbols and receipts. All of it is consensus code.
//
// A host builds a Keeper and hands it on. The methods whose signatures name internal types
// serve the module's other packages.
package keeper

import (
	"context"
	"errors"
	"fmt"

	"cosmossdk.io/collections"
	"cosmossdk.io/core/store"
	"cosmossdk.io/math"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cosmos/cosmos-sdk/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// queue holds txIDs, payers or digests, in the order of a height and then of their bytes.
type queue = collections.KeySet[collections.Pair[int64, []byte]]

// Keeper is the module's state, and the schema of its store.
type Keeper struct {
	cdc       codec.Codec
	accounts  types.AccountKeeper
	bank      types.BankKeeper
	staking   types.StakingKeeper
	authority string
	address   sdk.AccAddress

	schema collections.Schema
	params collections.Item[types.Params]
	// tableIDs names each vote height's table by its hash, so an unchanged table is stored once.
	tableIDs  collections.Map[int64, []byte]
	tables    collections.Map[[]byte, []byte]
	ingresses collections.Map[[]byte, types.Registration]
	records   collections.Map[[]byte, types.Record]
	// batches holds each (txID, j) once, among the new symbols that came in the same message.
	batches collections.Map[collections.Pair[[]byte, uint32], []byte]
	// attempts is the decoding and execution order. closings has expiries and refunds.
	attempts, closings, prunings queue
	byPayload                    collections.Map[[]byte, []byte]
	// accruals is empty between blocks. Its key is the digest of a message's first paid bundle, so no entry
	// is ever read before EndBlock. owed is what the fee collector has yet to receive, by denom.
	accruals collections.Map[[]byte, types.Accrual]
	owed     collections.Map[string, math.Int]

	deposits collections.Map[[]byte, types.Deposit]
	// withdrawals holds (due height, payer). depositPayments holds (expiry height, digest) of each
	// bundle that a deposit has paid for. Those are kept apart from the record, as their number has no cap.
	withdrawals, depositPayments queue
	// earliestWithdrawal is present for a while after max_lifetime has been lowered.
	earliestWithdrawal collections.Item[int64]

	// tallies and places are empty between blocks. A tally's key is its txID and its first bundle's digest.
	// places has the txID of each payload hash that may run at the head of this block.
	tallies collections.Map[[]byte, types.Tally]
	places  collections.Map[[]byte, []byte]
	// gasDebt is present while the queue has taken more gas than its blocks' budgets had.
	gasDebt collections.Item[uint64]

	// indexed caches parsed tables by the hash of their bytes, so it cannot disagree with the store.
	indexed *lru.Cache[string, *lanes.Table]

	runner          *payload.Runner
	consensusParams func(sdk.Context) cmtproto.ConsensusParams
}

// NewKeeper returns a keeper. The authority is the address that may update the params.
func NewKeeper(cdc codec.Codec, service store.KVStoreService, accounts types.AccountKeeper, bank types.BankKeeper,
	staking types.StakingKeeper, authority string,
) *Keeper {
	b := collections.NewSchemaBuilder(service)
	prefix, hash := collections.NewPrefix[int], collections.BytesKey
	queueKey, numbered := collections.PairKeyCodec(collections.Int64Key, hash), collections.PairKeyCodec(hash, collections.Uint32Key)
	k := &Keeper{
		cdc: cdc, accounts: accounts, bank: bank, staking: staking, authority: authority,
		address: authtypes.NewModuleAddress(types.ModuleName),

		params:    collections.NewItem(b, prefix(0), "params", codec.CollValue[types.Params](cdc)),
		tableIDs:  collections.NewMap(b, prefix(1), "table_ids", collections.Int64Key, collections.BytesValue),
		tables:    collections.NewMap(b, prefix(2), "tables", hash, collections.BytesValue),
		ingresses: collections.NewMap(b, prefix(3), "ingresses", collections.BytesKey, codec.CollValue[types.Registration](cdc)),
		records:   collections.NewMap(b, prefix(4), "records", hash, codec.CollValue[types.Record](cdc)),
		batches:   collections.NewMap(b, prefix(5), "batches", numbered, collections.BytesValue),
		attempts:  collections.NewKeySet(b, prefix(6), "attempts", queueKey),
		closings:  collections.NewKeySet(b, prefix(7), "closings", queueKey),
		prunings:  collections.NewKeySet(b, prefix(8), "prunings", queueKey),
		byPayload: collections.NewMap(b, prefix(9), "by_payload", hash, collections.BytesValue),
		accruals:  collections.NewMap(b, prefix(10), "accruals", hash, codec.CollValue[types.Accrual](cdc)),
		owed:      collections.NewMap(b, prefix(11), "owed", collections.StringKey, sdk.IntValue),

		deposits:           collections.NewMap(b, prefix(12), "deposits", collections.BytesKey, codec.CollValue[types.Deposit](cdc)),
		withdrawals:        collections.NewKeySet(b, prefix(13), "withdrawals", queueKey),
		depositPayments:    collections.NewKeySet(b, prefix(14), "deposit_payments", queueKey),
		earliestWithdrawal: collections.NewItem(b, prefix(15), "earliest_withdrawal", collections.Int64Value),

		tallies: collections.NewMap(b, prefix(16), "tallies", hash, codec.CollValue[types.Tally](cdc)),
		places:  collections.NewMap(b, prefix(17), "places", hash, collections.BytesValue),
		gasDebt: collections.NewItem(b, prefix(18), "gas_debt", collections.Uint64Value),
	}
	var err error
	k.schema, err = b.Build()
	if err != nil {
		panic(err) // the schema is fixed above
	}
	k.indexed, _ = lru.New[string, *lanes.Table](8) // only a size below 1 fails
	return k
}

// Attach hands the keeper the host's way of running payloads, after checking its accounts.
// sedna.Install calls it.
func (k *Keeper) Attach(runner payload.Runner, consensusParams func(sdk.Context) cmtproto.ConsensusParams) error {
	switch {
	case k.runner != nil:
		return errors.New("sedna.Install was called twice")
	case k.accounts.GetModuleAddress(types.ModuleName) == nil:
		return fmt.Errorf("the module account is missing: add %q, with no permissions, to x/auth's module account permissions", types.ModuleName)
	case !k.bank.BlockedAddr(k.address):
		return fmt.Errorf("anyone could send coins into the escrow account: add %q to x/bank's blocked addresses", types.ModuleName)
	}
	runner.Codec, runner.Accounts = k.cdc, k.accounts
	k.runner, k.consensusParams = &runner, consensusParams
	return nil
}

var errNotInstalled = errors.New("x/sedna is in the app but not installed: call sedna.Install just before the app loads")

// Schema describes the module's store.
func (k *Keeper) Schema() collections.Schema { return k.schema }

// Record returns a transaction's record, or nil if the chain keeps none.
func (k *Keeper) Record(ctx context.Context, txID types.Hash) (*types.Record, error) {
	return optional(k.records.Get(ctx, txID[:]))
}

// Spendable is what a payer could move into escrow now.
func (k *Keeper) Spendable(ctx context.Context, payer sdk.AccAddress, denom string) math.Int {
	return k.bank.SpendableCoin(ctx, payer, denom).Amount
}

// Unordered reports whether the host accepts unordered transactions.
func (k *Keeper) Unordered() bool { return k.accounts.UnorderedTransactionsEnabled() }

func optional[T any](value T, err error) (*T, error) {
	if errors.Is(err, collections.ErrNotFound) {
		return nil, nil
	}
	return &value, err
}
