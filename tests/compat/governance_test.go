//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"os"

	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
)

// startWithQuickGovernance starts the release's devnet on a genesis where one validator passes a proposal in a second.
// `devnet` runs a genesis as soon as it has made it, so the chain starts twice.
func (c *chain) startWithQuickGovernance() {
	c.start(c.released)
	c.stop()
	first := c.onNode(c.released, 0)
	first.SetGenesis(c.t, "app_state.gov.params.voting_period", `"1s"`)
	first.SetGenesis(c.t, "app_state.gov.params.expedited_voting_period", `"0.5s"`)
	first.SetGenesis(c.t, "app_state.gov.params.quorum", `"0.1"`)
	genesis, err := os.ReadFile(c.CometConfig(0).GenesisFile())
	require.NoError(c.t, err)
	c.resetTo(c.released, string(genesis))
	c.start(c.released)
}

// govern has a binary propose a message, given as JSON, and waits until it has passed.
func (c *chain) govern(cli testnet.CLI, message string) {
	t := c.t
	gov := govv1.NewQueryClient(c.client)
	earlier, err := gov.Proposals(t.Context(), &govv1.QueryProposalsRequest{})
	require.NoError(t, err)
	id := uint64(len(earlier.Proposals) + 1)

	voter := devnet.Operator(0)
	proposal := fmt.Sprintf(`{"messages": [%s], "deposit": %q, "title": "title", "summary": "summary"}`, message, stake(10_000_000))
	submit := cli.Run(t, "tx", "gov", "submit-proposal", testnet.File(t, proposal), "--from", voter, "--gas", "500000", "--generate-only")
	cli.ProposeAndVote(t, submit, id, voter)

	testnet.Eventually(t, "the proposal to pass", func() error {
		response, err := gov.Proposal(t.Context(), &govv1.QueryProposalRequest{ProposalId: id})
		if err != nil {
			return err
		}
		if response.Proposal.Status != govv1.StatusPassed {
			return fmt.Errorf("it is %s %s", response.Proposal.Status, response.Proposal.FailedReason)
		}
		return nil
	})
}

func (c *chain) scheduleUpgrade(name string, height int64) {
	const message = `{"@type": "/cosmos.upgrade.v1beta1.MsgSoftwareUpgrade", "authority": %q, "plan": {"name": %q, "height": "%d"}}`
	c.govern(c.released, fmt.Sprintf(message, driver.Authority, name, height))
}

// setParam has a binary read the params, change one, and propose the result. It sends only the params that it knows.
func (c *chain) setParam(cli testnet.CLI, name string, value uint64) {
	printed := cli.Run(c.t, "query", "sedna", "params", "--output", "json")
	params := testnet.Decode[struct{ Params map[string]json.RawMessage }](c.t, printed).Params
	require.Contains(c.t, params, name)
	params[name] = fmt.Appendf(nil, `"%d"`, value)
	encoded, err := json.Marshal(params)
	require.NoError(c.t, err)
	const message = `{"@type": "/sedna.v1.MsgUpdateParams", "authority": %q, "params": %s}`
	c.govern(cli, fmt.Sprintf(message, driver.Authority, encoded))
}
