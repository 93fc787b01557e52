package payload

import (
	"fmt"
	"strings"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// CheckDenoms returns an error that names each price that a payload must pay in a coin with no supply.
func CheckDenoms(params types.Params, hasSupply func(denom string) bool) error {
	const text = "%s is in %q, which has no supply"
	var faults []string
	if denom := params.MinBytePrice.Denom; !hasSupply(denom) {
		faults = append(faults, fmt.Sprintf(text, "min_byte_price", denom))
	}
	if denom := params.MinGasPrice.Denom; !params.MinGasPrice.IsZero() && !hasSupply(denom) {
		faults = append(faults, fmt.Sprintf(text, "min_gas_price", denom))
	}
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("sedna's %s, so nobody can pay it", strings.Join(faults, ", and "))
}
