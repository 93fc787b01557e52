package bench

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// outsider is set for a child process that makes the senders' calls, so that their CPU is not the ingresses'.
const outsider = "SEDNA_BENCH_OUTSIDER"

// errand is some sends. Each asks every ingress for Info, as our sender does, and then submits its requests.
type errand struct {
	Key       []byte
	Addresses []string
	// Sends has each send's encoded requests, by address.
	Sends []map[string][][]byte
	// HangUp closes the connections after each send, as a command does.
	HangUp bool
}

// startOutsider returns a function that has the child run an errand, and waits for it.
func startOutsider(b *testing.B) func(errand) {
	child := exec.CommandContext(b.Context(), os.Args[0])
	child.Env = append(os.Environ(), outsider+"=yes")
	child.Stderr = os.Stderr
	stdin, err := child.StdinPipe()
	require.NoError(b, err)
	stdout, err := child.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, child.Start())
	b.Cleanup(func() { _ = child.Wait() }) // the context kills it
	errands, answers := gob.NewEncoder(stdin), gob.NewDecoder(stdout)
	return func(e errand) {
		require.NoError(b, errands.Encode(e))
		var sent int
		require.NoError(b, answers.Decode(&sent))
		require.Len(b, e.Sends, sent)
	}
}

func playOutsider() {
	errands, answers := gob.NewDecoder(os.Stdin), gob.NewEncoder(os.Stdout)
	open := connections{}
	for {
		var e errand
		if errands.Decode(&e) != nil {
			return
		}
		if err := errors.Join(open.run(e), answers.Encode(len(e.Sends))); err != nil {
			panic(err)
		}
	}
}

// connections are the child's, by address.
type connections map[string]*grpc.ClientConn

func (open connections) run(e errand) error {
	for _, send := range e.Sends {
		for _, address := range e.Addresses {
			if open[address] == nil {
				conn, err := transport.Dial(address, e.Key)
				if err != nil {
					return err
				}
				open[address] = conn
			}
			if err := call(types.NewIngressClient(open[address]), send[address]); err != nil {
				return err
			}
			if e.HangUp {
				open[address].Close()
				delete(open, address)
			}
		}
	}
	return nil
}

func call(ingress types.IngressClient, requests [][]byte) error {
	ctx := context.Background()
	if _, err := ingress.Info(ctx, &types.InfoRequest{}); err != nil {
		return err
	}
	for _, encoded := range requests {
		var req types.SubmitRequest
		if err := req.Unmarshal(encoded); err != nil {
			return err
		}
		res, err := ingress.Submit(ctx, &req)
		if err != nil {
			return err
		}
		if res.VoteHeight != req.VoteHeight {
			return fmt.Errorf("a request for height %d got %v", req.VoteHeight, res)
		}
	}
	return nil
}
