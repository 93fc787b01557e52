package types

import errorsmod "cosmossdk.io/errors"

// Refusals of bundles, extensions and blocks. Codes are consensus data and never change.
var (
	ErrMalformed       = errorsmod.Register(ModuleName, 2, "malformed")
	ErrTxID            = errorsmod.Register(ModuleName, 3, "txID is not the header's hash on this chain")
	ErrHeaderSignature = errorsmod.Register(ModuleName, 4, "bad header signature")
	ErrBundleSignature = errorsmod.Register(ModuleName, 5, "bad bundle signature")
	ErrPrice           = errorsmod.Register(ModuleName, 6, "byte price too low")
	ErrExpiry          = errorsmod.Register(ModuleName, 7, "expiry out of range")
	ErrTooLarge        = errorsmod.Register(ModuleName, 8, "too large")
	ErrLane            = errorsmod.Register(ModuleName, 9, "lane is not this validator's")
	ErrFunds           = errorsmod.Register(ModuleName, 10, "cannot pay for bytes")
	ErrReplay          = errorsmod.Register(ModuleName, 11, "bundle has paid already")
	ErrClosed          = errorsmod.Register(ModuleName, 12, "transaction takes no more bundles")
	ErrMisplaced       = errorsmod.Register(ModuleName, 13, "only a proposer writes this message, at the head of a block")
	ErrLanesOff        = errorsmod.Register(ModuleName, 14, "lanes are off")
	ErrManifest        = errorsmod.Register(ModuleName, 15, "block does not match the signed extensions")
)

// Refusals that only an ingress gives.
var (
	ErrVoteHeight  = errorsmod.Register(ModuleName, 20, "vote height too far ahead")
	ErrFull        = errorsmod.Register(ModuleName, 21, "ingress is full")
	ErrPayerLimit  = errorsmod.Register(ModuleName, 22, "payer has too many bytes pooled")
	ErrPayerBanned = errorsmod.Register(ModuleName, 23, "payer's bundles went unpaid")
	ErrConflict    = errorsmod.Register(ModuleName, 24, "another bundle has this lane and first index")
	ErrRateLimited = errorsmod.Register(ModuleName, 25, "too many requests")
	ErrNotReady    = errorsmod.Register(ModuleName, 26, "ingress is not ready")
	ErrDoors       = errorsmod.Register(ModuleName, 27, "the doors of this vote height have closed")
)

// Codes in receipts, beside those of the host's own modules.
var (
	ErrCommitment  = errorsmod.Register(ModuleName, 30, "decoded message does not open the commitment")
	ErrExpired     = errorsmod.Register(ModuleName, 31, "too few symbols by the expiry height")
	ErrPayload     = errorsmod.Register(ModuleName, 32, "payload is not a valid transaction")
	ErrPayloadGas  = errorsmod.Register(ModuleName, 33, "payload asks for more gas than it may")
	ErrPayloadFee  = errorsmod.Register(ModuleName, 34, "payload's gas fee is too low")
	ErrBinding     = errorsmod.Register(ModuleName, 35, "transaction is bound to Sedna and to its payer")
	ErrPayloadUsed = errorsmod.Register(ModuleName, 36, "payload's sequence or nonce is used or not due")
	ErrAnteGas     = errorsmod.Register(ModuleName, 37, "payload's checks need more unpaid gas than this block has left")
	ErrHostGas     = errorsmod.Register(ModuleName, 38, "payload asks for more gas than the host's block has left")
)

// Errors of the module's signed messages and genesis.
var (
	ErrParams       = errorsmod.Register(ModuleName, 40, "invalid params")
	ErrRegistration = errorsmod.Register(ModuleName, 41, "invalid ingress registration")
	ErrGenesis      = errorsmod.Register(ModuleName, 42, "invalid genesis")
	ErrDeposit      = errorsmod.Register(ModuleName, 43, "invalid deposit, withdrawal or claim")
)

// Codes in the receipts of blind transactions alone. The first four are misses, and so is the last, which only a sender gives.
var (
	ErrSymbols   = errorsmod.Register(ModuleName, 50, "its one block holds too few of its symbols")
	ErrCarriers  = errorsmod.Register(ModuleName, 51, "the validators that carried it hold too little power")
	ErrRound     = errorsmod.Register(ModuleName, 52, "its vote height was decided after round 1")
	ErrHeadFull  = errorsmod.Register(ModuleName, 53, "the block's max_gas or max_bytes has just been lowered, and leaves it no room")
	ErrRefused   = errorsmod.Register(ModuleName, 54, "it was placed and the ante handler refused it; the transaction's own result has the cause")
	ErrFailed    = errorsmod.Register(ModuleName, 55, "it was placed and its messages failed; the transaction's own result has the cause")
	ErrUncharged = errorsmod.Register(ModuleName, 56, "its one block has left no receipt: no bundle of it is there, or its payer could not be charged")
)
