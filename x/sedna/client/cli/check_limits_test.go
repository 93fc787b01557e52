package cli

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

func TestALimitThatWouldFailSendsFailsTheCheck(t *testing.T) {
	const budget = 500_000
	with := func(change func(*ingress.Config)) ingress.Config {
		config := ingress.DefaultConfig()
		change(&config)
		return config
	}
	stock := ingress.DefaultConfig()
	oneByte := with(func(c *ingress.Config) { c.MaxExtensionBytes = 1 })
	require.NoError(t, checkCap(stock, budget, budget, false))
	for cure, err := range map[string]error{
		"remote signer":             checkCap(stock, budget, budget, true),
		"max_lane_bytes":            checkCap(stock, 100, 100, false),
		"raise max-extension-bytes": checkCap(oneByte, 0, budget, false),
		"after a restart":           checkCap(oneByte, budget, budget, false),
		"max-payer-bytes":           checkCap(with(func(c *ingress.Config) { c.MaxPayerBytes = 1024 }), budget, budget, false),
		"max-pool-bytes":            checkCap(with(func(c *ingress.Config) { c.MaxPoolBytes = 1024 }), budget, budget, false),
	} {
		require.ErrorContains(t, err, cure)
	}
}
