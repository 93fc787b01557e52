package sednatest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"cosmossdk.io/store/rootmulti"
	storetypes "cosmossdk.io/store/types"
	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

type way string

const (
	ordinary way = "ordinary"
	queued   way = "queued"
	blind    way = "blind"
)

// stage makes blocks on an app's last commit, and takes them back. They have no votes, which FinalizeBlock never checks.
type stage struct {
	app    *baseapp.BaseApp
	stores *rootmulti.Store
	last   cmtproto.Header
	payer  parcel.Payer
	// queued and blind are the headers of every block's two Sedna transactions.
	queued, blind types.Header
}

func newStage(app *baseapp.BaseApp, payer *secp256k1.PrivKey, size int, gas uint64) (*stage, error) {
	stores, ok := app.CommitMultiStore().(*rootmulti.Store)
	if !ok || app.LastBlockHeight() < 2 {
		return nil, errors.New("the app must have the SDK's multistore, and two blocks committed")
	}
	answer, err := app.Query(context.Background(), &abci.RequestQuery{Path: "/sedna.v1.Query/Lanes"})
	if err != nil {
		return nil, err
	}
	var table types.QueryLanesResponse
	if !answer.IsOK() || table.Unmarshal(answer.Value) != nil || table.BlindBudget == nil {
		return nil, fmt.Errorf("the app has no lane table: %s", answer.Log)
	}
	reservation, err := parcel.Reserve(table.Params, *table.BlindBudget, size, gas)
	if err != nil {
		return nil, err
	}
	const headerBytes = 1000
	price, shape := table.Params.MinBytePrice, coding.ShapeFor(size, 1)
	s := &stage{app: app, stores: stores, last: app.GetContextForCheckTx(nil).BlockHeader(), payer: parcel.Payer{Key: payer.PubKey().Bytes(), Sign: payer.Sign}}
	s.queued = types.Header{
		Version:      types.WireVersion,
		Threshold:    1,
		SymbolSize:   uint32(shape.SymbolSize),
		Denom:        price.Denom,
		BytePrice:    types.FormatPrice(price.Amount),
		MaxFee:       types.Fee(price, shape.Size()+headerBytes+reservation.GasBytes).String(),
		ExpiryHeight: app.LastBlockHeight() + 1,
	}
	s.blind = s.queued
	s.blind.Version, s.blind.GasLimit = types.BlindVersion, reservation.Gas
	// An escrow that closed in this block would be refunded before the state is read.
	s.queued.ExpiryHeight++
	return s, nil
}

// reset drops what has not been committed. A proposal makes baseapp start its next block afresh, whatever the verdict.
func (s *stage) reset() error {
	if err := s.stores.LoadLatestVersion(); err != nil {
		return err
	}
	_, err := s.app.ProcessProposal(&abci.RequestProcessProposal{Height: s.app.LastBlockHeight() + 1, Time: s.time(), ProposerAddress: s.last.ProposerAddress})
	return err
}

func (s *stage) time() time.Time { return s.last.Time.Add(time.Second) }

// carry returns the transaction that has a whole payload in one bundle.
func (s *stage) carry(header types.Header, payload []byte) (types.Hash, []byte, error) {
	sealed, err := parcel.Seal(s.app.ChainID(), header, payload, s.payer)
	if err != nil {
		return types.Hash{}, nil, err
	}
	bundles, err := sealed.Bundles([]plan.Run{{Count: 1}}, []uint32{0})
	return sealed.ID, lanes.BundlesTx(sealed.Request(0, bundles...).Group), err
}

// run makes a block with a blind and a queued transaction, whose payloads are empty unless that is the way.
func (s *stage) run(how way, tx []byte) (outcome, error) {
	payloads := map[way][]byte{how: tx}
	blindID, blindTx, blindErr := s.carry(s.blind, payloads[blind])
	queuedID, queuedTx, queuedErr := s.carry(s.queued, payloads[queued])
	if err := cmp.Or(blindErr, queuedErr, s.reset()); err != nil {
		return outcome{}, err
	}
	missed := lanes.ManifestTx(types.MsgManifest{Misses: []uint32{types.ErrPayload.ABCICode()}})
	txs := [][]byte{blindTx, missed, queuedTx}
	switch how {
	case blind:
		hash := types.PayloadHash(tx)
		txs = [][]byte{blindTx, lanes.ManifestTx(types.MsgManifest{Head: []types.Placement{{TxID: blindID[:], PayloadHash: hash[:]}}}), tx, queuedTx}
	case ordinary:
		txs = append(txs, tx)
	}
	block, err := s.app.FinalizeBlock(&abci.RequestFinalizeBlock{Height: s.app.LastBlockHeight() + 1, Time: s.time(), ProposerAddress: s.last.ProposerAddress, Txs: txs})
	if err != nil {
		return outcome{}, err
	}
	var result *abci.ExecTxResult
	for i, own := range block.TxResults {
		if !lanes.IsLaneTx(txs[i]) {
			result = own
		} else if !own.IsOK() {
			return outcome{}, fmt.Errorf("its bundles were refused, so check the payer's funds: %s", own.Log)
		}
	}
	for _, decided := range results.Read(block.Events) {
		if how == queued && decided.TxID == queuedID.String() {
			result = &decided.Result
		}
	}
	if result == nil {
		return outcome{}, errors.New("the queue is behind, and has not run it in this block")
	}
	state, err := s.state()
	return outcome{*result, state}, err
}

// state is in hex, and has all stores but Sedna's own.
func (s *stage) state() (map[string]string, error) {
	state := map[string]string{}
	for name, key := range s.stores.StoreKeysByName() {
		if _, lasting := key.(*storetypes.KVStoreKey); !lasting || name == types.StoreKey {
			continue
		}
		entries := s.stores.GetKVStore(key).Iterator(nil, nil)
		for ; entries.Valid(); entries.Next() {
			state[fmt.Sprintf("%s/%x", name, entries.Key())] = fmt.Sprintf("0x%x", entries.Value())
		}
		if err := entries.Close(); err != nil {
			return nil, err
		}
	}
	return state, nil
}
