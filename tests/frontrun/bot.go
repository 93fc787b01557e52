package frontrun

import (
	"bytes"
	"context"
	"sync"

	"cosmossdk.io/log"
	sdkclient "github.com/cosmos/cosmos-sdk/client"

	"github.com/cosmos-sedna/sedna/internal/core/courier"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// The bot's log lines start with these.
const (
	Read       = "bot read a victim"
	DoorClosed = "bot found a door closed"
	Forged     = "bot proposed itself ahead of a head"
	Voided     = "bot made a victim miss"
)

// Reaction is one transaction that should run ahead of a victim's, signed as it is and with a binding to the bot.
// Both have one sequence, so only the first to run counts.
type Reaction struct{ Plain, Bound []byte }

// Config is what a bot is and knows.
type Config struct {
	// Client has an honest node's RPC, at the host:port in Peer, and a keyring with Key.
	Client sdkclient.Context
	Peer   string
	Key    string
	// Guesser, if set, names a key that commits guesses. The bot tries to empty it after reading.
	Guesser string
	// Helper is the consensus address of the validator that the bot runs in.
	Helper []byte
	// React returns the reaction to a transaction, or false if that is no victim.
	React func(tx []byte) (Reaction, bool)
	// VoidEvery, if positive, has the bot give up its place for a veto on every so many victims.
	VoidEvery int
	Logger    log.Logger
}

// Bot is safe for concurrent use.
type Bot struct {
	Config
	courier *courier.Courier

	mu      sync.Mutex
	reader  reader
	victims int
	// strike is the latest.
	strike *strike
}

// strike is what the bot has made for one victim.
type strike struct {
	Reaction
	victim []byte
	// voteHeight is 0 for a victim from the mempool. late is for the helper's extension at that height.
	voteHeight int64
	late       []types.Group
	void       bool
}

// Start returns a bot that reads precommits until ctx ends.
func Start(ctx context.Context, config Config) *Bot {
	b := &Bot{Config: config, courier: courier.New(config.Client.ChainID)}
	b.reader = reader{symbols: map[types.Hash]map[uint32][]byte{}, opened: map[types.Hash]bool{}}
	votes := Precommits(ctx, config.Peer)
	go func() {
		for vote := range votes {
			b.overhear(vote.Height, vote.Extension)
		}
	}()
	return b
}

// SeeTx takes a transaction from the mempool.
func (b *Bot) SeeTx(tx []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.react(tx, 0)
}

func (b *Bot) overhear(height int64, extension []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, group := range Groups(extension) {
		if payload := b.reader.add(group.Header.ID(b.Client.ChainID), group); payload != nil {
			b.react(payload, height)
		}
	}
}

// react does the same for every victim, however it was sent.
func (b *Bot) react(victim []byte, voteHeight int64) {
	if b.strike != nil && bytes.Equal(b.strike.victim, victim) {
		return
	}
	reaction, ok := b.React(victim)
	if !ok {
		return
	}
	b.victims++
	b.strike = &strike{Reaction: reaction, victim: victim, voteHeight: voteHeight, void: b.VoidEvery > 0 && b.victims%b.VoidEvery == 0}
	b.Logger.Info(Read)
	go func() { _, _ = b.Client.BroadcastTxAsync(reaction.Plain) }() // the other ways in remain
	if voteHeight == 0 {
		return
	}
	if err := b.enterVotes(b.strike); err != nil {
		b.Logger.Error("bot cannot use Sedna", "err", err)
	}
}
