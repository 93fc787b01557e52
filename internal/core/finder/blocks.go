package finder

import (
	"context"
	"fmt"
	"strings"

	"github.com/cometbft/cometbft/libs/pubsub/query/syntax"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// blockQuery is a query of the block index, with the number of its matches.
type blockQuery struct {
	query string
	count int
}

// candidates returns a query for few blocks, among which are all with a payload that matches some conditions.
// Both of CometBFT's indexes want all conditions but the height met by one event, so those carry over as they are.
func (n Node) candidates(ctx context.Context, conditions syntax.Query) (blockQuery, error) {
	var translated []string
	var tag string
	for _, condition := range conditions {
		switch condition.Tag {
		case cmttypes.TxHashKey:
			return blockQuery{}, nil // TxSearch has looked it up
		case cmttypes.TxHeightKey:
			condition.Tag = cmttypes.BlockHeightKey
		default:
			tag = condition.Tag
		}
		translated = append(translated, condition.String())
	}
	blocks, err := n.count(ctx, translated...)
	if err != nil || blocks.count == 0 || blocks.count <= fewBlocks && n.keepsResults(ctx) {
		return blocks, err
	}
	// BeginBlock and EndBlock have events too. Telling them apart scans those of all payloads, which is why it comes last.
	var best blockQuery
	for _, key := range payloadKeys(tag) {
		ofPayloads, err := n.count(ctx, blocks.query, key+" EXISTS")
		if err != nil {
			return best, err
		}
		if ofPayloads.count > best.count {
			best = ofPayloads
		}
	}
	return best, nil
}

// payloadKeys are the keys by which a payload's event with a tag may be known. Both a type and an attribute can have dots.
func payloadKeys(tag string) (keys []string) {
	if tag == "" || tag == types.EventType+"."+results.KeyTxID || tag == types.EventType+"."+results.KeyHash {
		return []string{types.EventType + "." + results.KeyHash}
	}
	for i, letter := range tag {
		if letter == '.' {
			keys = append(keys, tag[:i]+"."+types.AttributeTxID)
		}
	}
	return keys
}

// keepsResults is false for a node that discards them. It is then asked only for blocks that surely have a payload.
func (n Node) keepsResults(ctx context.Context) bool {
	_, err := n.BlockResults(ctx, nil)
	return err == nil
}

func (n Node) count(ctx context.Context, conditions ...string) (blockQuery, error) {
	blocks, first := blockQuery{query: strings.Join(conditions, " AND ")}, 1
	answer, err := n.BlockSearch(ctx, blocks.query, &first, &first, "")
	if err != nil {
		return blocks, fmt.Errorf("searching blocks for Sedna payloads: %w", err)
	}
	blocks.count = answer.TotalCount
	return blocks, nil
}
