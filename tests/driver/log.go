package driver

import (
	"errors"
	"strings"
	"testing"

	"cosmossdk.io/log"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
)

// panicLog fails the test when a consensus handler panics. baseapp turns that into a rejection or an
// empty vote and only logs it, so a test of a forgery would otherwise pass on a nil dereference.
type panicLog struct {
	log.Logger
	t testing.TB
}

func (l panicLog) With(...any) log.Logger { return l }

func (l panicLog) Error(message string, keysAndValues ...any) {
	// A transaction that runs out of gas is logged as a panic in runTx.
	panicked := strings.HasPrefix(message, "panic recovered") && !strings.HasSuffix(message, "runTx")
	for _, value := range keysAndValues {
		if err, ok := value.(error); ok && errors.Is(err, sdkerrors.ErrPanic) {
			panicked = true
		}
	}
	if panicked {
		l.t.Errorf("the app has panicked: %s: %v", message, keysAndValues)
	}
}
