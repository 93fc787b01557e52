// Package rogue is validators that misbehave, for tests alone: the real app with some handlers swapped.
package rogue

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"cosmossdk.io/log"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/spf13/cast"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/tooling/node"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// The behaviours beside those in Forgeries. A node reads its own from its home at each call.
const (
	// Censor accepts bundles, drops them, and writes them to Loot in its home.
	Censor = "censor"
	// DropThird proposes without the lanes that carry the most.
	DropThird = "drop-third"
	Junk      = "junk"
	Oversized = "oversized"
	// Replay repeats the last extension that carried something.
	Replay = "replay"
	// Steal carries the bundles of the block that it votes on, which are other lanes'.
	Steal = "steal"
	// Smuggle proposes the transaction in the file Contraband as an ordinary one.
	Smuggle = "smuggle"

	// RejectOnce and RejectTwice prevote nil on so many proposals of each height. SlowOnce takes a second over the first.
	RejectOnce  = "reject-once"
	RejectTwice = "reject-twice"
	SlowOnce    = "slow-once"

	Loot       = "loot"
	Contraband = "contraband"
	// Acted starts the log line of each misdeed.
	Acted = "rogue acted: "

	behaviourFile = "behaviour"
)

// Behave sets how the node in a home behaves from now on.
func Behave(home string, behaviours ...string) error {
	path := filepath.Join(home, behaviourFile)
	if err := os.WriteFile(path+".new", []byte(strings.Join(behaviours, " ")), 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

type rogue struct {
	*app.App
	home string
	last []byte
	// proposals counts those of the height that the node is deciding.
	height    int64
	proposals int
}

// NewApp is an app creator for node.Main.
func NewApp(logger log.Logger, db dbm.DB, trace io.Writer, options servertypes.AppOptions) servertypes.Application {
	return &rogue{App: node.NewApp(logger, db, trace, options).(*app.App), home: cast.ToString(options.Get("home"))}
}

func (r *rogue) does(behaviour string) bool {
	content, _ := os.ReadFile(filepath.Join(r.home, behaviourFile))
	return slices.Contains(strings.Fields(string(content)), behaviour)
}

func (r *rogue) acted(behaviour string) { r.Logger().Info(Acted + behaviour) }

func (r *rogue) ExtendVote(ctx context.Context, req *abci.RequestExtendVote) (*abci.ResponseExtendVote, error) {
	res, err := r.App.ExtendVote(ctx, req)
	if err != nil {
		return nil, err
	}
	honest := res.VoteExtension
	if len(honest) > 0 {
		r.last = honest
	}
	swap := func(behaviour string, extension []byte) {
		if r.does(behaviour) && !bytes.Equal(extension, honest) {
			res.VoteExtension = extension
			r.acted(behaviour)
		}
	}
	if r.does(Censor) && len(honest) > 0 {
		err = os.WriteFile(filepath.Join(r.home, fmt.Sprintf("%s-%d", Loot, req.Height)), honest, 0o600)
	}
	swap(Censor, nil)
	swap(Junk, []byte("junk"))
	swap(Oversized, make([]byte, 1_000_000))
	swap(Replay, r.last)
	if part, _ := lanes.Split(req.Txs); len(part) > 1 {
		group, _ := lanes.ParseBundles(part[0])
		swap(Steal, lanes.Encode([]types.Group{group}, nil))
	}
	return res, err
}

func (r *rogue) ProcessProposal(req *abci.RequestProcessProposal) (*abci.ResponseProcessProposal, error) {
	if req.Height != r.height {
		r.height, r.proposals = req.Height, 0
	}
	r.proposals++
	res, err := r.App.ProcessProposal(req)
	if r.proposals == 1 && r.does(SlowOnce) {
		time.Sleep(time.Second)
	}
	if r.proposals == 1 && r.does(RejectOnce) || r.proposals <= 2 && r.does(RejectTwice) {
		return &abci.ResponseProcessProposal{Status: abci.ResponseProcessProposal_REJECT}, err
	}
	return res, err
}

func (r *rogue) PrepareProposal(req *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	if r.does(DropThird) {
		var dropped int
		req.LocalLastCommit, dropped = WithoutWorstThird(req.LocalLastCommit)
		if dropped > 0 {
			r.acted(DropThird)
		}
	}
	res, err := r.App.PrepareProposal(req)
	if err != nil {
		return nil, err
	}
	for name, forge := range Forgeries {
		if part, rest := lanes.Split(res.Txs); r.does(name) && len(part) > 1 {
			res.Txs = append(forge(part), rest...)
			r.acted(name)
		}
	}
	if tx, err := os.ReadFile(filepath.Join(r.home, Contraband)); err == nil && r.does(Smuggle) {
		res.Txs = append(res.Txs, tx)
	}
	return res, nil
}
