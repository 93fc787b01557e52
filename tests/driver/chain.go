package driver

import (
	"encoding/binary"
	"sync"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtcrypto "github.com/cometbft/cometbft/crypto"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Chain is one app, and the validators that drive it. What is submitted or injected before a
// Step goes into that height's votes, and so into the block of the Step after.
type Chain struct {
	T          testing.TB
	DB         dbm.DB
	App        *app.App
	Users      []*Account
	Validators []*Validator
	// Height and Time are those of the last block. Commit is its votes, which a test may change.
	Height int64
	Time   time.Time
	Commit abci.ExtendedCommitInfo
	// Round is that in which the next block is decided.
	Round int32
	// Select, if set, is what the proposer makes of the commit.
	Select func(abci.ExtendedCommitInfo) abci.ExtendedCommitInfo
	// Genesis and History are all that another node needs to follow.
	Genesis *abci.RequestInitChain
	History []*Block

	consensus    cmttypes.ConsensusParams
	voting, next *cmttypes.ValidatorSet
	byAddress    map[string]*Validator
	injected     map[*Validator][]types.Group
	state        *sdk.Context
	nonce        int64
	proposals    uint64
	// stepping keeps a served pool from opening a query context during a Step. The SDK does that with
	// no lock, for its own gRPC server too, and the race detector is here for our code.
	stepping sync.RWMutex
}

// Validator is one of the chain's validators, in the active set or not.
type Validator struct {
	Key      cmtcrypto.PrivKey
	Operator *Account
	Pool     *ingress.Pool
	// Absent keeps it from voting. Tamper changes its extension.
	Absent bool
	Tamper func([]byte) []byte
	// Rejected counts its votes that VerifyVoteExtension has refused.
	Rejected int
	extend   sdk.ExtendVoteHandler
	process  sdk.ProcessProposalHandler
}

// Address is the validator's operator address.
func (v *Validator) Address() string { return sdk.ValAddress(v.Operator.Address).String() }

// Block is a decided block, with the votes on it and its results.
type Block struct {
	Request *abci.RequestFinalizeBlock
	Votes   []abci.ExtendedVoteInfo
	*abci.ResponseFinalizeBlock
}

// Init calls InitChain.
func (c *Chain) Init(req *abci.RequestInitChain) {
	c.T.Helper()
	c.Genesis, c.Height, c.Time = req, req.InitialHeight-1, req.Time
	res, err := c.App.InitChain(req)
	require.NoError(c.T, err)
	c.consensus = cmttypes.ConsensusParamsFromProto(*req.ConsensusParams)
	c.next = c.updated(cmttypes.NewValidatorSet(nil), res.Validators)
	c.voting = c.next
}

// Resume goes on from the database's last block, with no votes from it.
func (c *Chain) Resume(at time.Time) {
	c.Height, c.Time = c.App.LastBlockHeight(), at
	c.consensus = cmttypes.ConsensusParamsFromProto(c.App.GetConsensusParams(c.State()))
	var updates []abci.ValidatorUpdate
	for _, v := range c.Table().Validators {
		updates = append(updates, abci.ValidatorUpdate{PubKey: v.ConsensusKey, Power: v.Power})
	}
	c.next = c.updated(cmttypes.NewValidatorSet(nil), updates)
	c.voting = c.next
}

func (c *Chain) updated(set *cmttypes.ValidatorSet, updates []abci.ValidatorUpdate) *cmttypes.ValidatorSet {
	if len(updates) == 0 {
		return set
	}
	changes, err := cmttypes.PB2TM.ValidatorUpdates(updates)
	require.NoError(c.T, err)
	set = set.Copy()
	require.NoError(c.T, set.UpdateWithChangeSet(changes))
	return set
}

func (c *Chain) committed() (sdk.Context, error) {
	c.stepping.RLock()
	defer c.stepping.RUnlock()
	return c.App.CreateQueryContextWithCheckHeader(0, false, false)
}

// State reads the last committed state.
func (c *Chain) State() sdk.Context {
	if c.state == nil {
		ctx, err := c.App.CreateQueryContextWithCheckHeader(0, false, false)
		require.NoError(c.T, err)
		c.state = &ctx
	}
	return *c.state
}

// Step makes one block, with some ordinary transactions.
func (c *Chain) Step(txs ...[]byte) *Block {
	c.T.Helper()
	c.stepping.Lock()
	defer c.stepping.Unlock()
	proposal := c.Propose(txs...)
	require.True(c.T, c.Accepts(proposal), "the proposal at height %d was rejected", c.Height+1)
	return c.Decide(proposal)
}

// Succeed is a Step in which every ordinary transaction must succeed.
func (c *Chain) Succeed(txs ...[]byte) *Block {
	c.T.Helper()
	block := c.Step(txs...)
	for _, result := range block.TxResults[len(block.TxResults)-len(txs):] {
		require.Zero(c.T, result.Code, result.Log)
	}
	return block
}

// Steps makes so many blocks, and returns the last.
func (c *Chain) Steps(count int) (last *Block) {
	c.T.Helper()
	for range count {
		last = c.Step()
	}
	return last
}

func (c *Chain) lastCommit() (commit abci.CommitInfo) {
	commit.Round = c.Commit.Round
	for _, vote := range c.Commit.Votes {
		commit.Votes = append(commit.Votes, abci.VoteInfo{Validator: vote.Validator, BlockIdFlag: vote.BlockIdFlag})
	}
	return commit
}

// Propose is PrepareProposal, with as little room as CometBFT ever gives.
func (c *Chain) Propose(txs ...[]byte) [][]byte {
	c.T.Helper()
	req := &abci.RequestPrepareProposal{
		Height: c.Height + 1, Time: c.Time.Add(time.Second), Txs: txs, LocalLastCommit: c.Commit,
		MaxTxBytes: cmttypes.MaxDataBytes(c.consensus.Block.MaxBytes, c.consensus.Evidence.MaxBytes, c.voting.Size()),
	}
	if c.Select != nil {
		req.LocalLastCommit = c.Select(c.Commit)
	}
	res, err := c.App.PrepareProposal(req)
	require.NoError(c.T, err)
	require.NoError(c.T, cmttypes.ToTxs(res.Txs).Validate(req.MaxTxBytes))
	return res.Txs
}

// Accepts is ProcessProposal.
func (c *Chain) Accepts(txs [][]byte) bool {
	return Accepts(c.T, c.App, &abci.RequestFinalizeBlock{Height: c.Height + 1, Time: c.Time.Add(time.Second), Txs: txs, DecidedLastCommit: c.lastCommit()})
}

// Accepts is any app's ProcessProposal.
func Accepts(t testing.TB, a *app.App, block *abci.RequestFinalizeBlock) bool {
	res, err := a.ProcessProposal(&abci.RequestProcessProposal{Height: block.Height, Time: block.Time, Txs: block.Txs, ProposedLastCommit: block.DecidedLastCommit})
	require.NoError(t, err)
	return res.IsAccepted()
}

// Verifies is VerifyVoteExtension, for the next height.
func (c *Chain) Verifies(v *Validator, extension []byte) bool {
	return Verifies(c.T, c.App, c.Height+1, v.Key.PubKey().Address(), extension)
}

// Verifies is any app's VerifyVoteExtension.
func Verifies(t testing.TB, a *app.App, height int64, validator, extension []byte) bool {
	res, err := a.VerifyVoteExtension(&abci.RequestVerifyVoteExtension{Height: height, ValidatorAddress: validator, VoteExtension: extension})
	require.NoError(t, err)
	return res.IsAccepted()
}

// Decide votes on a block, runs it and commits it.
func (c *Chain) Decide(txs [][]byte) *Block {
	c.T.Helper()
	height := c.Height + 1
	block := &Block{Request: &abci.RequestFinalizeBlock{
		Height: height, Time: c.Time.Add(time.Second), Txs: txs, DecidedLastCommit: c.lastCommit(),
		Hash: binary.BigEndian.AppendUint64(nil, uint64(height)), ProposerAddress: c.voting.Validators[0].Address,
	}}
	c.Commit = abci.ExtendedCommitInfo{Round: c.Round}
	for _, member := range c.voting.Validators {
		c.Commit.Votes = append(c.Commit.Votes, c.vote(c.byAddress[string(member.Address)], member, txs))
	}
	clear(c.injected)
	part, _ := lanes.Split(txs)
	for _, v := range c.Validators {
		v.Pool.Finalizing(height, part)
	}
	block.Votes, block.ResponseFinalizeBlock = c.Commit.Votes, Apply(c.T, c.App, block.Request)
	c.Height, c.Time, c.state = height, block.Request.Time, nil
	c.voting, c.next = c.next, c.updated(c.next, block.ValidatorUpdates)
	c.consensus, c.History = c.consensus.Update(block.ConsensusParamUpdates), append(c.History, block)
	return block
}

// Apply finalizes and commits a block with no earlier phase, as block sync does.
func Apply(t testing.TB, a *app.App, req *abci.RequestFinalizeBlock) *abci.ResponseFinalizeBlock {
	t.Helper()
	res, err := a.FinalizeBlock(req)
	require.NoError(t, err)
	_, err = a.Commit()
	require.NoError(t, err)
	return res
}

func (c *Chain) vote(v *Validator, member *cmttypes.Validator, txs [][]byte) abci.ExtendedVoteInfo {
	height := c.Height + 1
	vote := abci.ExtendedVoteInfo{Validator: cmttypes.TM2PB.Validator(member), BlockIdFlag: cmtproto.BlockIDFlagAbsent}
	if v.Absent {
		return vote
	}
	if c.consensus.ABCI.VoteExtensionsEnabled(height) {
		var extension []byte
		if groups, ok := c.injected[v]; ok {
			extension = Extension(groups)
		} else if c.App.LastBlockHeight() > 0 {
			extension = c.Precommit(v, txs)
		}
		if v.Tamper != nil {
			extension = v.Tamper(extension)
		}
		if !c.Verifies(v, extension) {
			v.Rejected++
			return vote
		}
		vote.VoteExtension, vote.ExtensionSignature = extension, v.signExtension(height, c.Round, extension)
	}
	vote.BlockIdFlag = cmtproto.BlockIDFlagCommit
	return vote
}

func (c *Chain) deciding() sdk.Context {
	return c.State().WithBlockHeight(c.Height + 1).WithConsensusParams(c.consensus.ToProto())
}

// Prevote is one validator's own ProcessProposal, for a test that plays a height step by step. It must accept.
func (c *Chain) Prevote(v *Validator, txs [][]byte) {
	_, err := v.process(c.deciding(), &abci.RequestProcessProposal{Height: c.Height + 1, Txs: txs, ProposedLastCommit: c.lastCommit()})
	require.NoError(c.T, err)
}

// Precommit is one validator's ExtendVote. Decide asks it again, as a later round would.
func (c *Chain) Precommit(v *Validator, txs [][]byte) []byte {
	res, err := v.extend(c.deciding(), &abci.RequestExtendVote{Height: c.Height + 1, Txs: txs})
	require.NoError(c.T, err)
	return res.VoteExtension
}

// SignExtension signs as CometBFT does, in round 0.
func (v *Validator) SignExtension(height int64, extension []byte) []byte {
	return v.signExtension(height, 0, extension)
}

func (v *Validator) signExtension(height int64, round int32, extension []byte) []byte {
	signature, err := v.Key.Sign(cmttypes.VoteExtensionSignBytes(ChainID, &cmtproto.Vote{Height: height, Round: round, Extension: extension}))
	if err != nil {
		panic(err)
	}
	return signature
}
