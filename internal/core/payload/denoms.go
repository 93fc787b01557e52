package payload

import (
	"fmt"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// CheckDenoms returns an error that names the first price that a payload must pay in a coin with no supply.
func CheckDenoms(params types.Params, hasSupply func(denom string) bool) error {
	const text = "sedna's %s is in %q, which has no supply, so nobody can pay it"
	if denom := params.MinBytePrice.Denom; !hasSupply(denom) {
		return fmt.Errorf(text, "min_byte_price", denom)
	}
	if denom := params.MinGasPrice.Denom; !params.MinGasPrice.IsZero() && !hasSupply(denom) {
		return fmt.Errorf(text, "min_gas_price", denom)
	}
	return nil
}
