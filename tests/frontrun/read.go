// Package frontrun is a bot that reads transactions from the mempool and from precommits, and tries to run ahead
// of them with one validator's help. It is for tests and demonstrations alone, on networks that they start.
package frontrun

import (
	"context"
	"slices"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Precommits streams those with an extension that the node at host:port sees, until ctx ends.
// It waits for the node to come up.
func Precommits(ctx context.Context, address string) <-chan *cmttypes.Vote {
	const backlog = 4096
	votes := make(chan *cmttypes.Vote, backlog)
	go func() {
		for remote.Pause(ctx, remote.PollInterval) {
			node, err := rpchttp.New("tcp://"+address, "/websocket")
			if err != nil || node.Start() != nil {
				continue
			}
			if events, err := node.Subscribe(ctx, "", "tm.event='Vote'", backlog); err == nil {
				forward(ctx, events, votes)
			}
			_ = node.Stop() // it has been started
		}
	}()
	return votes
}

func forward(ctx context.Context, events <-chan coretypes.ResultEvent, votes chan<- *cmttypes.Vote) {
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-events:
			if data, ok := event.Data.(cmttypes.EventDataVote); ok && len(data.Vote.Extension) > 0 {
				votes <- data.Vote
			}
		}
	}
}

// Groups are those of an extension.
func Groups(raw []byte) []types.Group {
	var extension types.Extension
	if extension.Unmarshal(raw) != nil {
		return nil
	}
	return extension.Groups
}

// reader gathers symbols by txID.
type reader struct {
	symbols map[types.Hash]map[uint32][]byte
	opened  map[types.Hash]bool
}

// add returns a group's payload the first time that it decodes, and otherwise nil.
func (r *reader) add(id types.Hash, group types.Group) []byte {
	if r.opened[id] {
		return nil
	}
	if r.symbols[id] == nil {
		r.symbols[id] = map[uint32][]byte{}
	}
	for _, bundle := range group.Bundles {
		index := bundle.FirstIndex
		for value := range slices.Chunk(bundle.Symbols, int(group.Header.SymbolSize)) {
			r.symbols[id][index] = value
			index++
		}
	}
	var symbols []coding.Symbol
	for index, value := range r.symbols[id] {
		symbols = append(symbols, coding.Symbol{Index: index, Value: value})
	}
	sealed, err := coding.Decode(group.Header.Shape(), symbols)
	if err != nil {
		return nil
	}
	r.opened[id] = true
	delete(r.symbols, id)
	payload, _ := coding.Open(sealed, coding.Commitment(group.Header.Commitment)) // one that does not open is nil
	return payload
}
