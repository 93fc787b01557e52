package payload

import (
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// CheckPlace returns the gas limit of a payload that may stand at the head of a block under a blind header.
// It reads no state.
func (r *Runner) CheckPlace(header *types.Header, raw []byte, params types.Params) (gas uint64, err error) {
	defer Recover(&err)
	if lanes.IsLaneTx(raw) {
		return 0, types.ErrMisplaced
	}
	tx, err := r.Parse(raw, params, header.GasLimit)
	if err != nil {
		return 0, err
	}
	payer, err := r.Accounts.AddressCodec().BytesToString(header.Payer())
	if err != nil {
		return 0, err
	}
	if !Bound(tx) {
		return 0, types.ErrBinding.Wrap("a blind payload must be bound")
	}
	return tx.GetGas(), CheckBinding(tx, payer)
}
