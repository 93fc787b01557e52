package parcel

import (
	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// gasStep is the least of the steps, each twice the last, that a reservation is rounded up to. It is public,
// and an exact gas limit would tell which message the payload has.
const gasStep = 100_000

// Reserve returns the reservation for a blind payload of some size and gas limit.
func Reserve(params types.Params, budget types.BlindBudget, size int, gas uint64) (Reservation, error) {
	if budget.Gas < types.MinBlindGas {
		return Reservation{}, types.ErrLanesOff.Wrap("this chain's max_blind_gas, or its blocks' max_gas or max_bytes, leaves no room for blind transactions")
	}
	// No plan pads a package by more than a byte a symbol, or beyond symbols of the least size.
	padded := max(size+coding.SealOverhead+coding.MaxThreshold, coding.MaxThreshold*coding.MinSymbolSize)
	forBytes := blind.LeastGas(budget, padded)
	switch {
	case gas > budget.Gas:
		return Reservation{}, types.ErrPayloadGas.Wrapf("it needs %d gas and a blind transaction has at most %d here; lower --gas or --blind-gas", gas, budget.Gas)
	case forBytes > budget.Gas:
		return Reservation{}, types.ErrTooLarge.Wrapf("this chain's blocks leave a blind payload less than %d bytes", budget.Bytes)
	}
	reserved := uint64(gasStep)
	for reserved < max(gas, forBytes) {
		reserved *= 2
	}
	reserved = min(reserved, budget.Gas)
	return Reservation{Gas: reserved, GasBytes: blind.GasBytes(params, reserved)}, nil
}
