package driver_test

import (
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file is the "Execution" section, with its budgets.

const (
	batchDecodeCost   = 1024
	unpaidAttemptCost = 256
	decodingPerByte   = 4
	gasPerPaidByte    = 30
	leastGasTaken     = 35_000
)

// The host's ante handler uses between these amounts of store gas on each payload that the test makes.
// They are measured, and no part of the protocol.
const (
	anteStoreGasLeast = 30_000
	anteStoreGasMost  = 35_000
)

// The codes that a receipt may hold.
const (
	codeCommitment  = 30
	codeExpired     = 31
	codePayload     = 32
	codePayloadGas  = 33
	codePayloadFee  = 34
	codeBinding     = 35
	codePayloadUsed = 36
	codeAnteGas     = 37
)

type modelAttempt struct {
	tx     *modelTx
	height int64
	// symbols is how many of the transaction's indices had arrived by then.
	symbols int
	sure    bool
}

type modelFlaw int

const (
	// The zero value is no flaw.
	_ modelFlaw = iota
	// flawNoise is no transaction at all.
	flawNoise
	// flawSignature is refused by the ante handler, after some work.
	flawSignature
	// flawStarved has gas enough for the ante handler, but not for its messages.
	flawStarved
)

// modelPayload is a signed transaction. Stories may share one.
type modelPayload struct {
	raw      []byte
	action   modelAction
	flaw     modelFlaw
	gasLimit int64
	gasFee   int64
	// boundTo is the payer that its Binding names, if it has one.
	boundTo string
}

// modelGasReport is what the chain says of a payload's gas.
type modelGasReport struct {
	used   int64
	cutOff bool
}

// modelBudgets is what one block has taken and has left.
type modelBudgets struct {
	decodingTaken int64
	decodingSpare int64
	gasTaken      int64
	gasSpare      int64
}

func (m *model) isQueued(tx *modelTx) bool {
	return slices.ContainsFunc(m.queue, func(attempt modelAttempt) bool { return attempt.tx == tx })
}

func (a modelAttempt) cost() int64 {
	cost := int64(len(a.tx.indices))*int64(a.tx.header.SymbolSize) + batchDecodeCost*a.tx.batches
	if !a.sure {
		cost += 4 * int64(a.tx.threshold()*a.tx.threshold())
	}
	return cost
}

func (a modelAttempt) isPaid() bool {
	return a.sure || a.cost()+a.tx.triesCost <= decodingPerByte*a.tx.BytesPaid
}

func (m *model) workOnQueue() {
	maxDecoding := int64(m.params.MaxBlockDecodeBytes)
	maxGas := int64(m.params.MaxBlockGas)
	budgets := &modelBudgets{decodingSpare: maxDecoding, gasSpare: maxGas, gasTaken: m.gasDebt}
	defer func() { m.gasDebt = max(budgets.gasTaken-maxGas, 0) }()
	for taken := 0; len(m.queue) > 0; taken++ {
		attempt := m.queue[0]
		decoding := int64(unpaidAttemptCost)
		if attempt.isPaid() {
			decoding = attempt.cost()
		}
		if budgets.gasTaken >= maxGas {
			m.seen.add("queue: waits for gas")
			m.seen.addIf(taken == 0, "queue: a whole block pays a debt back")
			return
		}
		if budgets.decodingTaken+decoding > maxDecoding {
			if taken > 0 {
				m.seen.add("queue: waits for decoding")
				return
			}
			m.seen.add("queue: a first attempt over the budget")
		}
		budgets.decodingTaken += decoding
		m.queue = m.queue[1:]
		m.take(attempt, budgets)
	}
}

func (m *model) take(attempt modelAttempt, budgets *modelBudgets) {
	tx := attempt.tx
	switch {
	case attempt.isPaid():
		m.seen.addIf(!attempt.sure, "attempt: paid, though not sure")
	case budgets.decodingSpare > 0:
		m.seen.add("attempt: unpaid, tried")
		budgets.decodingSpare -= attempt.cost()
	default:
		m.seen.add("attempt: unpaid, dropped untried")
		m.drop(tx)
		return
	}

	chosen := decoderChoice(tx.threshold(), tx.indices[:attempt.symbols])
	if len(chosen) < tx.threshold() {
		m.seen.add("attempt: lacks rank")
		tx.triesCost += attempt.cost()
		m.drop(tx)
		return
	}
	m.seen.addIf(!attempt.sure, "attempt: decides with late symbols")
	m.seen.addIf(tx.triesCost > 0, "attempt: decides after one lacked rank")
	m.seen.addIf(m.isQueued(tx), "attempt: voids later ones")
	m.seen.addIf(m.height > tx.header.ExpiryHeight, "attempt: decides past the expiry")
	m.queue = slices.DeleteFunc(m.queue, func(other modelAttempt) bool { return other.tx == tx })
	tx.InclusionHeight = attempt.height
	tx.closeHeight = m.height + 1

	// Independent symbols fix the package, so one wrong value among them gives another package.
	if slices.ContainsFunc(chosen, func(index uint32) bool { return tx.forged[index] }) {
		m.decide(tx, types.StatusDiscarded, codeCommitment)
		m.takeGas(tx, 0, budgets)
		return
	}
	m.execute(tx, budgets)
}

// drop lets an expiry come due again once no attempt holds it back.
func (m *model) drop(tx *modelTx) {
	if tx.closeHeight == 0 && !m.isQueued(tx) {
		m.seen.add("closing: due again")
		tx.closeHeight = tx.header.ExpiryHeight
	}
}

func (tx *modelTx) paidGasFee() bool {
	return tx.Status == types.StatusExecuted || tx.Status == types.StatusFailed
}

// hasRun is known from x/auth's nonce, or from the record of the run.
func (m *model) hasRun(payload *modelPayload) bool {
	recorded := m.hasReceiptOfRun(payload)
	m.seen.addIf(recorded && !m.nonces[payload], "payload: ran before an import")
	return recorded || m.nonces[payload]
}

func (m *model) hasReceiptOfRun(payload *modelPayload) bool {
	for _, tx := range m.txs {
		if tx.payload == payload && tx.paidGasFee() {
			return true
		}
	}
	return false
}

// refusal is the code with which a payload is rejected before it uses any gas, or 0.
func (m *model) refusal(tx *modelTx) uint32 {
	payload := tx.payload
	switch {
	case payload.flaw == flawNoise:
		m.seen.add("payload: noise")
		return codePayload
	case payload.gasLimit > int64(max(m.params.MaxPayloadGas, m.params.MaxBlockGas)):
		m.seen.add("payload: asks too much gas")
		return codePayloadGas
	case payload.gasFee < productRoundedUp(m.params.MinGasPrice.Amount.String(), payload.gasLimit):
		m.seen.add("payload: offers too little")
		return codePayloadFee
	case payload.boundTo != "" && payload.boundTo != tx.payer && !m.hasReceiptOfRun(payload):
		m.seen.add("payload: bound to another payer")
		return codeBinding
	case m.hasRun(payload):
		m.seen.add("payload: has run already")
		return codePayloadUsed
	}
	return 0
}

func (m *model) execute(tx *modelTx, budgets *modelBudgets) {
	if code := m.refusal(tx); code != 0 {
		m.decide(tx, types.StatusRejected, code)
		m.takeGas(tx, 0, budgets)
		return
	}
	payload := tx.payload
	report := m.gasReport(tx.id)
	assured := int64(m.params.AssuredAnteGas) + gasPerPaidByte*tx.BytesPaid
	tx.UsedGas = true
	switch {
	case m.balances[payload.action.signer] < payload.gasFee:
		// The ante handler finds this out with less gas than the smallest bundle pays for.
		m.seen.add("payload: cannot pay its gas fee")
		m.decide(tx, types.StatusRejected, 0)
	case m.isCutOff(assured, budgets.gasSpare, report):
		m.decide(tx, types.StatusRejected, codeAnteGas)
	case payload.flaw == flawSignature:
		m.decide(tx, types.StatusRejected, 0)
	default:
		m.decide(tx, m.runPayload(payload), 0)
	}
	if tx.Status == types.StatusRejected {
		budgets.gasSpare -= min(budgets.gasSpare, max(0, report.used-assured))
	}
	m.takeGas(tx, report.used, budgets)
}

// isCutOff takes the chain's word only between the bounds on what the ante handler needs.
func (m *model) isCutOff(assured, spare int64, report modelGasReport) bool {
	switch {
	case assured+spare < anteStoreGasLeast:
		m.seen.add("ante gas: cut off")
		return true
	case assured+spare >= anteStoreGasMost:
		m.seen.addIf(assured < anteStoreGasLeast, "ante gas: helped by the spare")
		return false
	}
	return report.cutOff
}

// runPayload follows an ante handler that has accepted the payload.
func (m *model) runPayload(payload *modelPayload) types.Status {
	m.payGasFee(payload.action.signer, payload.gasFee)
	m.nonces[payload] = true
	if payload.flaw == flawStarved || !m.act(payload.action) {
		return types.StatusFailed
	}
	m.seen.addIf(payload.action.verb == verbWithdraw, "withdrawal: made by a payload")
	return types.StatusExecuted
}

func (m *model) takeGas(tx *modelTx, used int64, budgets *modelBudgets) {
	m.seen.addIf(used > tx.payload.gasLimit, "gas: used past the limit")
	gas := max(min(used, tx.payload.gasLimit), leastGasTaken)
	paidFor := gasPerPaidByte * tx.BytesPaid
	if tx.paidGasFee() {
		paidFor += tx.payload.gasLimit
	}
	m.seen.addIf(paidFor < gas, "gas: only what was paid for")
	m.seen.addIf(used < leastGasTaken && paidFor >= gas, "gas: the least")
	budgets.gasTaken += min(gas, paidFor)
}
