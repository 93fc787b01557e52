// Package metrics names what Sedna reports through the SDK's telemetry. Nothing here touches state.
package metrics

import (
	"time"

	"github.com/cosmos/cosmos-sdk/telemetry"
	gometrics "github.com/hashicorp/go-metrics"
)

const prefix = "sedna"

// Count adds to the counter sedna_<name>.
func Count(name string, by int) { telemetry.IncrCounter(float32(by), prefix, name) }

// CountBy adds one to the counter sedna_<name>{<label>=<value>}.
func CountBy(name, label, value string) {
	telemetry.IncrCounterWithLabels([]string{prefix, name}, 1, []gometrics.Label{{Name: label, Value: value}})
}

// Gauge sets the gauge sedna_<name>.
func Gauge(name string, value int) { telemetry.SetGauge(float32(value), prefix, name) }

// Time starts the summary sedna_phase_<phase>, in milliseconds. Call the result when the phase ends.
func Time(phase string) (stop func()) {
	start := time.Now()
	return func() { telemetry.MeasureSince(start, prefix, "phase", phase) }
}
