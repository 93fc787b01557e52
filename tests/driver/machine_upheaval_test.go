package driver_test

import (
	"cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	sdk "github.com/cosmos/cosmos-sdk/types"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file changes the ground under the traffic: params, stake, who votes, and the chain itself.

// proposalDeposit is what x/gov holds from a proposer for the one block of the vote.
const proposalDeposit = 10_000_000

// drawParams makes each budget tight at some times and ample at others.
func (m *machine) drawParams(params types.Params) types.Params {
	params.Lanes = 64 + m.random.Uint32N(256)
	params.MaxLaneBundles = 64
	params.MaxLifetime = 8 + m.random.Uint32N(8)
	params.ReceiptRetention = 1 + m.random.Uint32N(6)
	params.MinBytePrice.Amount = math.LegacyMustNewDecFromStr(drawOne(m, "0.005", "0.01", "0.011", "0.02"))
	params.MinGasPrice.Amount = math.LegacyMustNewDecFromStr(drawOne(m, "0", "0.001", "0.001001"))
	params.OperatorShare = math.LegacyMustNewDecFromStr(drawOne(m, "0", "0.07", "0.333333333333333333", "0.5", "0.99", "1"))
	params.MaxBlockGas = drawOne[uint64](m, 50_000, 120_000, 100_000+m.random.Uint64N(60_000), 200_000, 16_000_000, 16_000_000)
	params.MaxPayloadGas = drawOne[uint64](m, 100_000, 120_000, 200_000)
	params.AssuredAnteGas = drawOne[uint64](m, 1, 1+m.random.Uint64N(3000), 150_000)
	params.MaxBlockDecodeBytes = drawOne[uint32](m, 3000, 6000, 12_000, 30_000, 1<<22) + m.random.Uint32N(1000)
	params.MaxBlockClosings = drawOne[uint32](m, 1, 1, 2, 3, 5, 512)
	params.MaxBlockPrunings = drawOne[uint32](m, 1, 2, 3, 512)
	params.HostileShare = drawOne(m, "0", "0.125", "0.3")
	params.BlindGasPerByte = drawOne[uint32](m, 7, 10, 100)
	return params
}

// drawUpheaval returns transactions of the host's modules, and books the gas fees that they cost.
func (m *machine) drawUpheaval() [][]byte {
	idler := m.Validators[len(m.Validators)/2]
	if m.Height == m.absentUntil {
		return m.endAbsence(idler)
	}
	switch m.random.IntN(20) {
	case 0, 1, 2:
		return m.moveStake()
	case 3:
		if m.Height > m.absentUntil+15 {
			idler.Absent = true
			m.absentUntil = m.Height + 14
		}
	case 4, 5:
		return m.propose(m.drawParams(m.model.params))
	}
	return nil
}

func (m *machine) endAbsence(idler *driver.Validator) [][]byte {
	validator, err := m.App.StakingKeeper.GetValidator(m.State(), sdk.ValAddress(idler.Operator.Address))
	require.NoError(m.T, err)
	idler.Absent = false
	if !validator.Jailed {
		return nil
	}
	m.model.seen.add("chain: a validator jailed")
	m.model.balances[string(idler.Operator.Address)] -= driver.GasFee
	return [][]byte{m.Tx(idler.Operator, slashingtypes.NewMsgUnjail(idler.Address()))}
}

// moveStake delegates to a validator, or takes back what was delegated to it.
func (m *machine) moveStake() [][]byte {
	delegator := m.Users[userDelegator]
	validator := m.Validators[m.random.IntN(min(7, len(m.Validators)))].Address()
	amount, delegated := m.delegations[validator]
	if delegated {
		delete(m.delegations, validator)
		return [][]byte{m.Tx(delegator, stakingtypes.NewMsgUndelegate(delegator.Address.String(), validator, amount))}
	}
	amount = driver.Stake((1 + m.random.Int64N(400)) * 1_000_000)[0]
	m.delegations[validator] = amount
	return [][]byte{m.Tx(delegator, stakingtypes.NewMsgDelegate(delegator.Address.String(), validator, amount))}
}

func (m *machine) proposer() string { return string(m.Validators[0].Operator.Address) }

// propose has governance enact params at the end of the block after the next.
func (m *machine) propose(params types.Params) [][]byte {
	m.proposals++
	m.enactments[m.Height+2] = &params
	txs := m.Proposal(m.proposals, &types.MsgUpdateParams{Authority: driver.Authority, Params: params})
	m.model.balances[m.proposer()] -= proposalDeposit + int64(len(txs))*driver.GasFee
	return txs
}

// reimport goes on with a new chain, made from this one's export. The last votes are lost with the old chain.
func (m *machine) reimport() {
	exported, err := m.App.ExportAppStateAndValidators(false, nil, nil)
	require.NoError(m.T, err)
	next := driver.NewOn(m.T, dbm.NewMemDB(), len(m.Validators), ingress.DefaultConfig())
	next.Init(&abci.RequestInitChain{
		ChainId:         driver.ChainID,
		Time:            m.Time,
		InitialHeight:   exported.Height,
		ConsensusParams: &exported.ConsensusParams,
		AppStateBytes:   exported.AppState,
	})
	for i, validator := range m.Validators {
		next.Validators[i].Absent = validator.Absent
	}
	m.Chain = next
	m.voted = nil
	m.model.reimport()
	m.step(nil, nil)
}
