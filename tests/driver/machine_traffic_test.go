package driver_test

import (
	"maps"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file draws what payers do: their payloads, bundles and deposits.

// The parts that the chain's users play.
const (
	// userSigner signs most payloads, and userPayee is whom they pay.
	userSigner = iota
	userPayee
	// userDelegator moves stake. It earns rewards, so the model does not follow its balance.
	userDelegator
	// userRich never has a deposit. The users after it do, and from userPoor on they have little else.
	userRich
	userBacked
	userWithdrawing
	userPoor
	userPoorer
)

// stubbornStory is sent one symbol at a time, each of which adds nothing to its rank.
type stubbornStory struct {
	*sealedStory
	span rowSpan
	next uint32
}

func drawOne[T int | int32 | int64 | uint32 | uint64 | string](m *machine, choices ...T) T {
	return choices[m.random.IntN(len(choices))]
}

func (m *machine) oneIn(count int) bool { return m.random.IntN(count) == 0 }

func (m *machine) user(part int) string { return string(m.Users[part].Address) }

func (m *machine) drawPayer() *driver.Account {
	return m.Users[userRich+m.random.IntN(len(m.Users)-userRich)]
}

func (m *machine) drawLane() uint32 { return m.random.Uint32N(m.Table().Params.Lanes) }

// drawTraffic fills the next votes.
func (m *machine) drawTraffic() {
	for range m.random.IntN(3) {
		m.startStory(m.drawPayload())
	}
	switch m.random.IntN(40) {
	case 0, 1, 2, 3, 4:
		m.startStubborn()
	case 5, 6:
		m.sendCrowd()
	case 7:
		m.sendLateCrowd()
	case 8:
		m.resendPayloads(8)
	}
	m.drawBlindTraffic()
	for range m.random.IntN(9) {
		m.sendMore()
	}
	for range m.random.IntN(3) {
		m.replay()
	}
	m.stubborn = slices.DeleteFunc(m.stubborn, func(s *stubbornStory) bool { return s.header.ExpiryHeight < m.Height+2 })
	for _, s := range m.stubborn {
		m.sendDependent(s)
	}
}

func (m *machine) plainPayload() *modelPayload {
	return &modelPayload{
		action:   modelAction{verb: verbTransfer, signer: m.user(userSigner), recipient: m.user(userPayee), amount: 1},
		gasLimit: 100_000,
		gasFee:   400,
	}
}

func (m *machine) drawPayload() *modelPayload {
	if len(m.payloads) > 0 && m.oneIn(8) {
		return m.payloads[m.random.IntN(len(m.payloads))]
	}
	return m.drawNewPayload("")
}

// drawNewPayload is mostly bound as asked, or not at all.
func (m *machine) drawNewPayload(boundTo string) *modelPayload {
	payload := m.plainPayload()
	payload.boundTo = boundTo
	switch m.random.IntN(20) {
	case 0:
		payload.action.amount = 2 * driver.Funds
	case 1:
		payload.flaw = flawNoise
	case 2:
		payload.flaw = flawSignature
	case 3:
		payload.flaw = flawStarved
	case 4:
		payload.gasLimit = drawOne[int64](m, 120_000, 120_001, 200_000, 200_001)
	case 5:
		payload.gasFee = drawOne[int64](m, 99, 100, 150)
	case 6:
		payload.boundTo = string(m.drawPayer().Address)
	case 7, 8:
		payload.action = m.drawDepositAction()
	}
	payload.raw = m.encode(payload)
	m.payloads = append(m.payloads[max(0, len(m.payloads)-40):], payload)
	return payload
}

// soundHeader passes the accounting check under any params that the test draws, if its lifetime does.
func (m *machine) soundHeader(threshold uint32, lifetime int64) types.Header {
	return types.Header{Threshold: threshold, Denom: sdk.DefaultBondDenom, BytePrice: "0.02", ExpiryHeight: m.Height + 2 + lifetime}
}

func (m *machine) startStory(payload *modelPayload) {
	header := m.soundHeader(drawOne[uint32](m, 1, 2, 2, 3, 3, 4, 6, 9), m.random.Int64N(15)-1)
	header.BytePrice = drawOne(m, "0.005", "0.01", "0.02", "0.033", "0.033", "0.25")
	if m.oneIn(40) {
		header.Denom = "other"
	}
	maxFee := 1 + m.random.Int64N(20<<m.random.IntN(9))
	payer := m.drawPayer()
	s := m.seal(payer, payload, header, maxFee)
	if m.oneIn(2) {
		s.secondSignature = m.signAgain(payer, headerMessage(s.txID))
	}
	m.live = append(m.live[max(0, len(m.live)-7):], s)
}

// sendMore sends a bundle of a recent story.
func (m *machine) sendMore() {
	if len(m.live) == 0 {
		return
	}
	s := m.live[m.random.IntN(len(m.live))]
	first := drawOne[uint32](m, 0, 0, 0, 250, 256, 1<<31) + m.random.Uint32N(9)
	count := 1 + m.random.IntN(3)
	if m.oneIn(25) {
		count = s.threshold() + 20
	}
	m.send(s.bundle(m.drawLane(), first, count, m.oneIn(10)))
}

func (m *machine) replay() {
	if len(m.sent) > 0 {
		m.send(m.sent[m.random.IntN(len(m.sent))])
	}
}

// startStubborn sends all but one of the symbols that a new story needs.
func (m *machine) startStubborn() {
	threshold := drawOne[uint32](m, 1, 2, 3, 8, 30)
	header := m.soundHeader(threshold, int64(m.Table().Params.MaxLifetime)-m.random.Int64N(3))
	s := &stubbornStory{
		sealedStory: m.seal(m.Users[userRich], m.drawPayload(), header, 5000),
		span:        rowSpan{},
		next:        1000,
	}
	first := drawOne[uint32](m, 0, 100, 255)
	for offset := range threshold - 1 {
		s.span.add(coefficientRow(s.threshold(), first+offset))
	}
	if threshold > 1 {
		m.send(s.bundle(m.drawLane(), first, s.threshold()-1, false))
	}
	m.stubborn = append(m.stubborn, s)
}

// sendDependent sends a late symbol that adds no rank or, now and then, symbols that do.
func (m *machine) sendDependent(s *stubbornStory) {
	switch {
	case s.header.ExpiryHeight == m.Height+2 && m.oneIn(3):
		m.send(s.bundle(m.drawLane(), 40, s.threshold(), false))
	case m.oneIn(15):
		m.send(s.bundle(m.drawLane(), 1<<20, 1, false))
	default:
		for s.span.reduce(coefficientRow(s.threshold(), s.next)) >= 0 {
			s.next++
		}
		m.send(s.bundle(m.drawLane(), s.next, 1, m.oneIn(4)))
		s.next++
	}
}

func (m *machine) sendWhole(payload *modelPayload) {
	s := m.seal(m.Users[userRich], payload, m.soundHeader(1, m.random.Int64N(4)), 100)
	m.send(s.bundle(m.drawLane(), 0, 1, false))
}

// sendCrowd sends many payloads at once. Where little ante gas is assured, most of them drain the spare.
func (m *machine) sendCrowd() {
	hostile := m.model.params.AssuredAnteGas < anteStoreGasLeast
	for range 8 + m.random.IntN(12) {
		payload := m.plainPayload()
		if hostile && !m.oneIn(7) {
			payload.flaw = flawSignature
		}
		payload.raw = m.encode(payload)
		m.sendWhole(payload)
	}
}

// resendPayloads sends the latest payloads again, under new txIDs.
func (m *machine) resendPayloads(count int) {
	for _, payload := range m.payloads[max(0, len(m.payloads)-count):] {
		m.sendWhole(payload)
	}
}

// resendWhatRan sends again each payload that the chain has a receipt of a run of.
func (m *machine) resendWhatRan() {
	for _, id := range slices.Sorted(maps.Keys(m.model.txs)) {
		if tx := m.model.txs[id]; tx.paidGasFee() {
			m.sendWhole(tx.payload)
		}
	}
}

// sendLateCrowd sends payloads in many small late symbols, near the point where decoding costs more than they pay for.
func (m *machine) sendLateCrowd() {
	for range 3 + m.random.IntN(5) {
		header := m.soundHeader(drawOne[uint32](m, 20, 24, 25, 26, 48, 256), m.random.Int64N(4))
		s := m.seal(m.Users[userRich], m.drawPayload(), header, 1000)
		m.send(s.bundle(m.drawLane(), firstLateIndex, s.threshold(), false))
	}
}

// sendFlood sends more bundles of one story than an escrow pays for.
func (m *machine) sendFlood() {
	s := m.seal(m.Users[userBacked], m.drawPayload(), m.soundHeader(64, 5), 1_000_000)
	lanes := m.Table().Params.Lanes
	for i, sent := uint32(0), 0; sent < 1030; i++ {
		if m.send(s.bundle(i%lanes, i/lanes, 1, false)) {
			sent++
		}
	}
}

// send has a lane's owner carry a bundle in its next vote, unless no valid vote could.
func (m *machine) send(b carried) bool {
	table := m.Table()
	if b.Lane >= table.Params.Lanes {
		return false
	}
	owner := m.At(table.Owner(b.Lane))
	clashes := slices.ContainsFunc(m.voting, func(other carried) bool {
		return other.story == b.story && other.Lane == b.Lane && other.FirstIndex == b.FirstIndex
	})
	if owner.Absent || clashes {
		return false
	}
	b.owner = string(owner.Operator.Address)
	// Half of the validators are given the second signature, so a block may hold several messages of a story.
	header := b.header
	b.resigned = b.secondSignature != nil && slices.Index(m.Validators, owner)%2 == 1
	if b.resigned {
		header.Signature = b.secondSignature
	}
	m.Inject(&parcel.Parcel{Header: header}, b.Bundle)
	m.voting = append(m.voting, b)
	// No later vote could carry a blind one.
	if !b.isBlind() {
		m.sent = append(m.sent[max(0, len(m.sent)-50):], b)
	}
	return true
}

func (m *machine) drawDepositAction() modelAction {
	signer := m.user(userBacked + m.random.IntN(len(m.Users)-userBacked))
	if m.oneIn(2) {
		return modelAction{verb: verbLock, signer: signer, amount: 1 + m.random.Int64N(400)}
	}
	locked := m.model.depositOf(signer).Locked
	amount := drawOne(m, locked, locked, locked+1, locked/2, 5)
	return modelAction{verb: verbWithdraw, signer: signer, amount: max(1, amount)}
}

// drawOrdinary draws the next block's transfers, deposits and withdrawals.
func (m *machine) drawOrdinary() []modelAction {
	var actions []modelAction
	for _, poor := range []string{m.user(userPoor), m.user(userPoorer)} {
		if m.model.balances[poor] < driver.GasFee && m.oneIn(4) {
			actions = append(actions, modelAction{verb: verbTransfer, signer: m.user(userSigner), recipient: poor, amount: 1000})
		}
	}
	for range m.random.IntN(3) {
		actions = append(actions, m.drawDepositAction())
	}
	// A rush makes more withdrawals come due than a tight budget returns.
	if m.Height%30 < 3 {
		for _, user := range m.Users[userBacked:] {
			actions = append(actions,
				modelAction{verb: verbLock, signer: string(user.Address), amount: 20},
				modelAction{verb: verbWithdraw, signer: string(user.Address), amount: 10},
			)
		}
	}
	withdrawing := m.user(userWithdrawing)
	if m.oneIn(60) {
		actions = append(actions, modelAction{verb: verbLock, signer: withdrawing, amount: 200})
		actions = append(actions, slices.Repeat([]modelAction{{verb: verbWithdraw, signer: withdrawing, amount: 9}}, 17)...)
	}
	return actions
}
