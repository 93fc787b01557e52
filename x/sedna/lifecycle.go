package sedna

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"

	"github.com/cosmos/cosmos-sdk/client"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/spf13/cobra"
)

// closingApp stops Sedna's services before the app's database closes, and closes that only once.
// The SDK closes the app twice, and pebbledb panics at the second time.
type closingApp struct {
	servertypes.Application
	close func() error
}

func closeOnce(app servertypes.Application, node *Node) closingApp {
	return closingApp{app, sync.OnceValue(func() error {
		node.StopSedna()
		return app.Close()
	})}
}

func (a closingApp) Close() error { return a.close() }

func (a closingApp) RegisterTxService(clientCtx client.Context) {
	a.Application.RegisterTxService(WithPayloads(clientCtx))
}

// quitOnFailure stops the node if one of its services fails, such as a server whose port is taken.
// The SDK would go on making blocks without any of them, and tell the cause only after a signal.
func quitOnFailure(services context.Context) {
	context.AfterFunc(services, func() {
		if errors.Is(context.Cause(services), context.Canceled) {
			return
		}
		if self, err := os.FindProcess(os.Getpid()); err == nil {
			_ = self.Signal(syscall.SIGTERM) // where there are no signals, the node goes on as the SDK has it
		}
	})
}

// installError is what MustInstall panics with.
type installError struct{ error }

func (e installError) Unwrap() error { return e.error }

// failPlainly makes a command and those under it return an error where the app cannot be built.
// An app constructor has only a panic to report that with.
func failPlainly(cmd *cobra.Command) {
	for _, child := range cmd.Commands() {
		failPlainly(child)
	}
	run := cmd.RunE
	if run == nil {
		return
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		defer func() {
			if cause := recover(); cause != nil {
				cmd.SilenceUsage = true
				err = setupError(cause, cmd.Name() == "start")
			}
		}()
		return run(cmd, args)
	}
}

// setupError returns a panic's cause in one line. The SDK panics at a bad genesis or config too, so at a start
// any panic but a bug's counts. The others go on, with their stack.
func setupError(cause any, starting bool) error {
	switch cause := cause.(type) {
	case installError:
		return cause
	case runtime.Error:
	default:
		if starting {
			return errors.New(strings.Join(strings.Fields(fmt.Sprint(cause)), " "))
		}
	}
	panic(cause)
}
