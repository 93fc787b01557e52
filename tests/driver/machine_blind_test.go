package driver_test

import (
	"cmp"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file draws blind transactions, and the round in which their votes are decided.

func (m *machine) drawBlindTraffic() {
	m.Round = drawOne[int32](m, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2)
	if !m.oneIn(3) {
		return
	}
	payer := m.drawPayer()
	for range 1 + m.random.IntN(3) {
		m.sendBlind(payer, m.drawNewPayload(string(payer.Address)))
		if m.oneIn(2) {
			payer = m.drawPayer()
		}
	}
	// A recent payload comes again, from the payer that it names or from another.
	again := m.payloads[max(0, len(m.payloads)-1-m.random.IntN(12))]
	m.sendBlind(cmp.Or(m.accounts[again.boundTo], payer), again)
}

func (m *machine) sendBlind(payer *driver.Account, payload *modelPayload) {
	header := m.soundHeader(drawOne[uint32](m, 1, 2, 3, 3, 5, 9), 0)
	header.Version = types.BlindVersion
	header.GasLimit = drawOne[uint64](m, 100_000, 100_000, 100_001, 200_000, 200_000, 99_999)
	s := m.seal(payer, payload, header, drawOne[int64](m, 1, 150, 400, 400, 900, 900, 900, 2500))
	if m.oneIn(2) {
		s.secondSignature = m.signAgain(payer, headerMessage(s.txID))
	}
	carriers := drawOne(m, 30, 60, 100, 100, 100)
	for v, validator := range m.Table().Validators[:min(len(m.Table().Validators), 40)] {
		if len(validator.Lanes) > 0 && m.random.IntN(100) < carriers {
			lane := validator.Lanes[m.random.IntN(len(validator.Lanes))]
			m.send(s.bundle(lane, uint32(v)+drawOne[uint32](m, 0, 0, 1, 200), 1+m.random.IntN(2), m.oneIn(25)))
		}
	}
}

// lastCommit is what the next block will say of the last votes.
func (m *machine) lastCommit() modelCommit {
	commit := modelCommit{round: m.Commit.Round, powers: map[string]int64{}}
	operators := map[string]string{}
	for _, v := range m.Validators {
		operators[string(v.Key.PubKey().Address())] = string(v.Operator.Address)
	}
	for _, vote := range m.Commit.Votes {
		commit.powers[operators[string(vote.Validator.Address)]] = vote.Validator.Power
	}
	return commit
}
