package load

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAReportMeasuresOnlyWhatRan(t *testing.T) {
	outcomes := []outcome{
		{blocks: 3, took: 3 * time.Second, size: 100, paidSize: 500, straddled: true},
		{err: errors.New("first"), blocks: 60, took: time.Minute, size: 100, paidSize: 9000},
		{blocks: 2, took: time.Second, size: 300, paidSize: 700},
		{err: errors.New("second")},
	}
	require.Equal(t, Report{
		Sent:                4,
		Executed:            2,
		ExecutedPerSecond:   0.5,
		LatencyBlocks:       Percentiles{P50: 2, P90: 3, P99: 3},
		LatencySeconds:      Percentiles{P50: 1, P90: 3, P99: 3},
		BytesPerPayloadByte: 3,
		Straddled:           1,
		FirstError:          "first",
	}, summarize(outcomes, 4*time.Second))
	require.Equal(t, Report{Sent: 1, FirstError: "second"}, summarize(outcomes[3:], time.Second))
}
