package sedna

import (
	"fmt"
	"testing"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestAPriceInACoinThatNobodyCanHoldIsNamed(t *testing.T) {
	cdc := codec.NewProtoCodec(codectypes.NewInterfaceRegistry())
	check := func(byteDenom, gasDenom string) (warning, err error) {
		params := types.DefaultParams()
		params.MinBytePrice.Denom = byteDenom
		params.MinGasPrice.Denom = gasDenom
		return checkDenoms(cdc, fmt.Appendf(nil, `{
			"sedna": %s,
			"staking": {"params": {"bond_denom": "uatom"}},
			"bank": {"balances": [{"coins": [{"denom": "ufee", "amount": "1"}]}]}
		}`, cdc.MustMarshalJSON(&types.GenesisState{Params: params})))
	}
	warning, err := check("uatom", "ufee")
	require.NoError(t, warning)
	require.NoError(t, err)
	_, err = check("stake", "uatom")
	require.ErrorContains(t, err, "min_byte_price")
	_, err = check("uatom", "stake")
	require.ErrorContains(t, err, "min_gas_price")
	warning, err = check("ibc/AB", "uatom")
	require.ErrorContains(t, warning, "ibc/AB")
	require.NoError(t, err)
}

func TestCoinsThatWaitForAHeightStopAZeroHeightExport(t *testing.T) {
	cdc := codec.NewProtoCodec(codectypes.NewInterfaceRegistry())
	check := func(genesis types.GenesisState) error {
		return checkNoDueHeights(fmt.Appendf(nil, `{"sedna": %s}`, cdc.MustMarshalJSON(&genesis)))
	}
	with := func(record types.Record) []types.GenesisTransaction {
		return []types.GenesisTransaction{{Record: record}}
	}
	require.NoError(t, check(types.GenesisState{Transactions: with(types.Record{ClosedEscrow: &types.Escrow{}}), Deposits: []types.Deposit{{}}}))
	require.ErrorContains(t, check(types.GenesisState{Transactions: with(types.Record{Escrow: &types.Escrow{}})}), "open escrows")
	require.ErrorContains(t, check(types.GenesisState{Deposits: []types.Deposit{{Withdrawals: []types.Withdrawal{{}}}}}), "withdrawals")
	require.ErrorContains(t, check(types.GenesisState{EarliestWithdrawal: 5}), "withdrawals")
}
