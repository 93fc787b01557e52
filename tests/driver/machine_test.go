package driver_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var seeds = flag.Uint64("seeds", 3, "how many seeds the state-machine test tries")

// machine drives a chain and the model with the same random events. A seed fixes every byte of a run.
type machine struct {
	*driver.Chain
	model    *model
	random   *rand.Rand
	accounts map[string]*driver.Account
	supply   sdk.Coin

	// payloads, live and sent are recent ones, to use again.
	payloads []*modelPayload
	live     []*sealedStory
	sent     []carried
	stubborn []*stubbornStory
	// voting is the bundles for the next votes, and voted those in the last.
	voting []carried
	voted  []carried

	proposals   uint64
	enactments  map[int64]*types.Params
	delegations map[string]sdk.Coin
	absentUntil int64
}

func TestTheChainFollowsTheModel(t *testing.T) {
	seen := modelCounts{}
	var finished uint64
	run := func(name string, seed uint64, powers []int64, blocks int) {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t, seed, powers, seen)
			defer func() {
				if t.Failed() {
					t.Logf("seed %d failed at height %d; repeat it with -run '^%s$' -seeds %d", seed, m.Height, t.Name(), *seeds)
				}
			}()
			m.run(blocks)
			finished++
		})
	}
	for seed := range *seeds {
		run(fmt.Sprint("seed ", seed), seed, driver.Equal(7), 400)
	}
	run("100 validators", 100, driver.Skewed(100), 60)

	// One run alone need not meet every case.
	if finished <= *seeds {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%6d %s", seen[name], name)
	}
	for _, name := range modelCases {
		assert.Positive(t, seen[name], "no run met the case %q", name)
	}
}

func newMachine(t *testing.T, seed uint64, powers []int64, seen modelCounts) *machine {
	m := &machine{
		random:      rand.New(rand.NewPCG(seed, 0)),
		accounts:    map[string]*driver.Account{},
		enactments:  map[int64]*types.Params{},
		delegations: map[string]sdk.Coin{},
	}
	params := m.drawParams(types.DefaultParams())
	m.Chain = driver.New(t, powers, func(g *driver.Genesis) {
		g.Params = params
		g.Consensus.Block.MaxGas = 30_000_000
	})
	// Every user signs once, so that no payload's ante handler has a key to store.
	for part, user := range m.Users {
		amount := int64(1)
		if part >= userPoor {
			amount = driver.Funds - 3000
		}
		m.Succeed(m.Transfer(user, m.Users[userPayee].Address, amount))
	}
	m.supply = m.App.BankKeeper.GetSupply(m.State(), sdk.DefaultBondDenom)

	m.model = newModel(m.Height, params, seen)
	m.model.gasReport = m.readGas
	followed := slices.Delete(slices.Clone(m.Users), userDelegator, userDelegator+1)
	for _, validator := range m.Validators {
		followed = append(followed, validator.Operator)
	}
	for _, account := range followed {
		m.accounts[string(account.Address)] = account
		m.model.balances[string(account.Address)] = m.Balance(account.Address)
	}
	return m
}

// run makes so many busy blocks, with an export and import on the way, and then lets the chain run dry.
func (m *machine) run(blocks int) {
	imported := false
	for block := range blocks {
		if !imported && block >= blocks/2 && len(m.model.queue) > 0 {
			m.requireFollowerAgrees()
			m.reimport()
			m.resendWhatRan()
			m.resendPayloads(20)
			imported = true
		}
		host := m.drawUpheaval()
		if block == blocks/4 {
			m.sendFlood()
		}
		m.drawTraffic()
		m.step(m.drawOrdinary(), host)
	}
	m.drain()
	m.requireEmptyStore()
	m.requireFollowerAgrees()
}

// drain withdraws every deposit, and goes on until the model holds nothing.
func (m *machine) drain() {
	deadline := m.Height + 1000
	for len(m.voted) > 0 || !m.model.isEmpty() {
		require.Less(m.T, m.Height, deadline, "the model does not run dry")
		var actions []modelAction
		for _, user := range m.Users {
			account := string(user.Address)
			locked := m.model.depositOf(account).Locked
			if locked > 0 {
				actions = append(actions,
					modelAction{verb: verbTransfer, signer: m.user(userSigner), recipient: account, amount: driver.GasFee},
					modelAction{verb: verbWithdraw, signer: account, amount: locked},
				)
			}
		}
		m.step(actions, nil)
	}
}

// step makes one block on the chain and in the model, and compares them. The model does not run the host's transactions.
func (m *machine) step(actions []modelAction, host [][]byte) {
	var txs [][]byte
	for _, action := range actions {
		txs = append(txs, m.Tx(m.accounts[action.signer], action.message()))
	}
	txs = append(txs, host...)
	commit := m.lastCommit()
	block := m.Step(txs...)

	enacted := m.enactments[m.Height]
	if enacted != nil {
		m.model.balances[m.proposer()] += proposalDeposit
	}
	succeeded := m.model.apply(modelBlock{bundles: m.voted, commit: commit, ordinary: actions, enacted: enacted})
	m.voted = m.voting
	m.voting = nil

	results := block.TxResults[len(block.TxResults)-len(txs):]
	for i, action := range actions {
		require.Equal(m.T, succeeded[i], results[i].IsOK(), "%+v: %s", action.message(), results[i].Log)
	}
	state := m.Export()
	m.compareParams(state)
	m.compareEvents(block.Events)
	m.compareRecords(state)
	m.compareDeposits(state)
	m.compareBooks(state, int64(len(host))*driver.GasFee)
}
