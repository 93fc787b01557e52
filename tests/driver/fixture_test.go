package driver_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	dbm "github.com/cosmos/cosmos-db"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var writeFixture = flag.Bool("write-fixture", false, "add the fixture of a new consensus version; never rewrite a released one")

// fixture is a chain as one consensus version stored and exported it, with transactions at every stage.
type fixture struct {
	Version   uint64
	Height    int64
	Time      time.Time
	Database  [][2][]byte
	AppState  json.RawMessage
	Consensus []byte
	// Rest completes a half-delivered transfer. Outcomes is each txID's status in the end.
	Rest     []byte
	Outcomes map[string]types.Status
}

func newFixture(t *testing.T) (f fixture) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlockGas, g.Params.MaxLifetime = driver.Gas, 10 })
	user, v := c.Users[0], c.Validators[0]
	c.Step(c.Tx(v.Operator, &types.MsgRegisterIngress{Operator: v.Address(), Address: "ingress.example:26670", TlsKey: make([]byte, 32)}))
	f.Outcomes = map[string]types.Status{c.Run(user, c.Transfer(user, sink, 1)).TxID: types.StatusExecuted}
	// A deposit has paid for one transfer, and the rest of it is on its way back.
	depositor := c.Users[1]
	c.Succeed(c.Lock(depositor, 1000), c.Withdraw(depositor, 1000))
	backed := c.Seal(depositor, c.Transfer(user, sink, 1), 2, func(h *types.Header) { h.MaxFee = "1" })
	c.Inject(backed, driver.Bundle(backed, c.Lane(3), 0, 2))
	f.Outcomes[backed.ID.String()] = types.StatusExecuted
	half, doomed := c.Seal(user, c.Transfer(user, sink, 1), 4), c.Seal(user, nil, 4)
	c.Inject(half, driver.Bundle(half, c.Lane(0), 0, 1), driver.Bundle(half, c.Lane(1), 300, 1))
	c.Inject(doomed, driver.Bundle(doomed, c.Lane(0), 0, 1))
	f.Outcomes[half.ID.String()], f.Outcomes[doomed.ID.String()] = types.StatusExecuted, types.StatusExpired
	for range 12 { // more than a block's gas, so that some stay queued
		p := c.Seal(user, c.Transfer(user, sink, 1), 2)
		c.Inject(p, driver.Bundle(p, c.Lane(2), 5, 2))
		f.Outcomes[p.ID.String()] = types.StatusExecuted
	}
	c.Steps(2)
	exported, err := c.App.ExportAppStateAndValidators(false, nil, nil)
	require.NoError(t, err)
	f.Version, f.Height, f.Time, f.AppState = sedna.AppModule{}.ConsensusVersion(), c.Height, c.Time, exported.AppState
	f.Consensus, err = exported.ConsensusParams.Marshal()
	require.NoError(t, err)
	f.Rest, err = half.Request(0, driver.Bundle(half, c.Lane(3), 10, 4)).Marshal()
	require.NoError(t, err)
	all, err := c.DB.Iterator(nil, nil)
	require.NoError(t, err)
	for ; all.Valid(); all.Next() {
		f.Database = append(f.Database, [2][]byte{all.Key(), all.Value()})
	}
	require.NoError(t, all.Close())
	return f
}

func TestEveryReleasedStateOpens(t *testing.T) {
	current := sedna.AppModule{}.ConsensusVersion()
	path := func(version uint64) string { return filepath.Join("testdata", fmt.Sprintf("v%d.json.gz", version)) }
	if *writeFixture {
		require.NoFileExists(t, path(current))
		var packed bytes.Buffer
		writer := gzip.NewWriter(&packed)
		require.NoError(t, errors.Join(json.NewEncoder(writer).Encode(newFixture(t)), writer.Close(), os.WriteFile(path(current), packed.Bytes(), 0o600)))
	}
	for version := uint64(1); version <= current; version++ {
		packed, err := os.ReadFile(path(version))
		require.NoError(t, err)
		reader, err := gzip.NewReader(bytes.NewReader(packed))
		require.NoError(t, err)
		var f fixture
		require.NoError(t, json.NewDecoder(reader).Decode(&f))

		t.Run(fmt.Sprint("the store of version ", version), func(t *testing.T) {
			c := f.open(t)
			versions := c.App.ModuleManager.GetVersionMap()
			versions[types.ModuleName] = f.Version
			_, err := c.App.ModuleManager.RunMigrations(c.Direct(), c.App.Configurator(), versions)
			require.NoError(t, err)
			f.finish(t, c)
		})
		t.Run(fmt.Sprint("the store of version ", version, " with no migration"), func(t *testing.T) { f.finish(t, f.open(t)) })
		t.Run(fmt.Sprint("the genesis of version ", version), func(t *testing.T) {
			var consensus cmtproto.ConsensusParams
			require.NoError(t, consensus.Unmarshal(f.Consensus))
			c := driver.NewOn(t, dbm.NewMemDB(), 4, ingress.DefaultConfig())
			c.Init(&abci.RequestInitChain{ChainId: driver.ChainID, Time: f.Time, InitialHeight: f.Height + 1, ConsensusParams: &consensus, AppStateBytes: f.AppState})
			f.finish(t, c)
		})
	}
}

func (f fixture) open(t *testing.T) *driver.Chain {
	db := dbm.NewMemDB()
	for _, pair := range f.Database {
		require.NoError(t, db.Set(pair[0], append([]byte{}, pair[1]...)))
	}
	c := driver.NewOn(t, db, 4, ingress.DefaultConfig())
	c.Resume(f.Time)
	return c
}

func (f fixture) finish(t *testing.T, c *driver.Chain) {
	c.Steps(2)
	var rest types.SubmitRequest
	require.NoError(t, rest.Unmarshal(f.Rest))
	_, err := c.Submit(&rest)
	require.NoError(t, err)
	c.Steps(20)
	state, outcomes := c.Export(), map[string]types.Status{}
	for _, tx := range state.Transactions {
		outcomes[tx.Record.Receipt.TxID] = tx.Record.Receipt.Status
	}
	require.Equal(t, f.Outcomes, outcomes)
	require.Len(t, state.Ingresses, 1)
	require.Equal(t, types.DefaultParams().AssuredAnteGas, state.Params.AssuredAnteGas)
	require.EqualValues(t, len(outcomes)-1, c.Balance(sink))
	require.Zero(t, c.Balance(authtypes.NewModuleAddress(types.ModuleName)))
}
