package lanes

import (
	"bytes"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Commit is what a proposal says of the vote height: the only source of power and flags.
type Commit struct {
	Height int64
	abci.CommitInfo
}

// Quorum is the least power that a manifest must hold: more than two thirds.
func (c Commit) Quorum() int64 {
	var total int64
	for _, vote := range c.Votes {
		total += vote.Validator.Power
	}
	return odds.Quorum(total)
}

// QueueVote adds a validator's signature over its extension to a batch, and returns it.
func (r Rules) QueueVote(batch *sigs.Batch, commit Commit, validator int, extension, signature []byte) *sigs.Batch {
	signed := cmttypes.VoteExtensionSignBytes(r.ChainID, &cmtproto.Vote{Height: commit.Height, Round: commit.Round, Extension: extension})
	batch.Consensus(r.Table.keys[validator], signed, signature, types.ErrManifest)
	return batch
}

// Prove checks a block's Sedna part. It rebuilds each listed validator's extension, which must be
// valid and bear that validator's signature, so no bundle can be added, edited, moved or dropped.
// The head must be the one that place derives from those lanes. It returns the lanes.
func (r Rules) Prove(txs [][]byte, commit Commit, place func([]Extension) Head) ([]Extension, error) {
	part := PartOf(txs)
	if part.Manifest == nil {
		return nil, types.ErrManifest.Wrap("the manifest is missing")
	}
	size := len(part.Manifest) - len(part.Head)*blind.PlaceBytes
	for _, tx := range part.Bundles {
		size += len(tx)
	}
	if int64(size) > worstCase(&r.Table.LaneTable) || len(part.Head) > len(part.Bundles) {
		return nil, types.ErrTooLarge.Wrap("the Sedna part is larger than full lanes")
	}
	manifest, err := ParseManifest(part.Manifest)
	if err != nil {
		return nil, err
	}
	votes := manifest.Votes
	extensions, err := r.listed(votes, commit)
	if err != nil {
		return nil, err
	}
	if err := r.distribute(part.Bundles, extensions); err != nil {
		return nil, err
	}
	batch := r.Verifier.Batch()
	included := make([]Extension, len(votes))
	for i, vote := range votes {
		validator, extension := int(vote.Validator), extensions[vote.Validator]
		included[i], err = r.check(validator, extension, batch)
		if err != nil {
			return nil, err
		}
		included[i].Signature = vote.Signature
		r.QueueVote(batch, commit, validator, Encode(extension.Groups, extension.Host), vote.Signature)
	}
	// Nothing is decoded for a proposer that could not show the signatures.
	if err := batch.Verify(); err != nil {
		return nil, err
	}
	if !slices.EqualFunc(txs, Merge(included, place(included)), bytes.Equal) {
		return nil, types.ErrManifest.Wrap("the Sedna part is not in its canonical order and encoding, or has another head than its bundles give")
	}
	return included, nil
}

// listed starts an extension for each validator in a manifest that holds a quorum of commit votes.
func (r Rules) listed(votes []types.ManifestVote, commit Commit) ([]*types.Extension, error) {
	committed := make([]int64, len(r.Table.Validators))
	for _, vote := range commit.Votes {
		if v := r.Table.ByAddress(vote.Validator.Address); v != Nobody && vote.BlockIdFlag == cmtproto.BlockIDFlagCommit {
			committed[v] = vote.Validator.Power
		}
	}
	extensions := make([]*types.Extension, len(committed))
	var power int64
	for _, vote := range votes {
		switch v := vote.Validator; {
		case uint64(v) >= uint64(len(committed)) || committed[v] == 0:
			return nil, types.ErrManifest.Wrapf("validator %d has no commit vote", v)
		case extensions[v] != nil:
			return nil, types.ErrManifest.Wrapf("validator %d is listed twice", v)
		case len(vote.Signature) > maxVoteSignature:
			return nil, types.ErrManifest.Wrapf("validator %d's signature is too long", v)
		}
		extensions[vote.Validator] = &types.Extension{Host: vote.Host}
		power += committed[vote.Validator]
	}
	if power < commit.Quorum() {
		return nil, types.ErrManifest.Wrapf("it lists power %d and needs %d", power, commit.Quorum())
	}
	return extensions, nil
}

// distribute hands each bundle back to its lane's owner.
func (r Rules) distribute(txs [][]byte, extensions []*types.Extension) error {
	groups := make([]Checked, len(txs))
	for i, tx := range txs {
		group, err := ParseBundles(tx)
		if err != nil {
			return err
		}
		groups[i] = Checked{Group: &group, ID: group.Header.ID(r.ChainID)}
	}
	// A block has the blind ones first, and an extension has both kinds in one order.
	slices.SortStableFunc(groups, func(a, b Checked) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	last := make([]types.Hash, len(extensions))
	for _, group := range groups {
		id := group.ID
		for _, bundle := range group.Bundles {
			owner := r.Table.Owner(bundle.Lane)
			if owner == Nobody || extensions[owner] == nil {
				return types.ErrManifest.Wrapf("lane %d has no owner in the manifest", bundle.Lane)
			}
			extension := extensions[owner]
			if len(extension.Groups) == 0 || last[owner] != id {
				extension.Groups, last[owner] = append(extension.Groups, types.Group{Header: group.Header}), id
			}
			current := &extension.Groups[len(extension.Groups)-1]
			current.Bundles = append(current.Bundles, bundle)
		}
	}
	return nil
}
