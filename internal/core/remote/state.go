package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strings"

	feegrantv1beta1 "cosmossdk.io/api/cosmos/feegrant/v1beta1"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/query"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	protov2 "google.golang.org/protobuf/proto"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Lanes returns the whole lane table. Its vote height is one above the node's.
func (n *Node) Lanes(ctx context.Context) (*types.QueryLanesResponse, error) {
	const path, pageSize = "/sedna.v1.Query/Lanes", 1000
	var table types.QueryLanesResponse
	height, err := n.query(ctx, path, &types.QueryLanesRequest{Pagination: &query.PageRequest{Limit: pageSize}}, &table)
	if err != nil {
		return nil, err
	}
	for key := table.Pagination.GetNextKey(); len(key) > 0; {
		data, err := (&types.QueryLanesRequest{Pagination: &query.PageRequest{Key: key, Limit: pageSize}}).Marshal()
		if err != nil {
			return nil, err
		}
		// The pages must be of one table.
		answer, err := n.askAt(ctx, path, data, height)
		if err != nil {
			return nil, err
		}
		var page types.QueryLanesResponse
		if err := cmp.Or(failure(path, answer), page.Unmarshal(answer.Value)); err != nil {
			return nil, err
		}
		table.Validators = append(table.Validators, page.Validators...)
		key = page.Pagination.GetNextKey()
	}
	return &table, table.Params.Validate()
}

// Receipt returns a txID's receipt, or nil if the state at the height that it returns has none.
// That height is below since only if many tries have found no node that is so far.
func (n *Node) Receipt(ctx context.Context, txID types.Hash, since int64) (*types.Receipt, int64, error) {
	return n.receipt(ctx, since, "/sedna.v1.Query/Receipt", &types.QueryReceiptRequest{TxId: txID.String()})
}

// ReceiptByPayload is Receipt for a payload's own hash.
func (n *Node) ReceiptByPayload(ctx context.Context, hash types.Hash, since int64) (*types.Receipt, int64, error) {
	return n.receipt(ctx, since, "/sedna.v1.Query/ReceiptByPayload", &types.QueryReceiptByPayloadRequest{PayloadHash: hash.String()})
}

func (n *Node) receipt(ctx context.Context, since int64, path string, req request) (*types.Receipt, int64, error) {
	var res types.QueryReceiptResponse
	height, err := n.querySince(ctx, since, path, req, &res)
	if errors.Is(err, ErrNotFound) {
		return nil, height, nil
	}
	return &res.Receipt, height, err
}

// Account may fail with ErrNotFound.
func (n *Node) Account(ctx context.Context, address sdk.AccAddress) (*authtypes.BaseAccount, error) {
	account, _, err := n.account(ctx, address, 0)
	return account, err
}

func (n *Node) account(ctx context.Context, address sdk.AccAddress, since int64) (*authtypes.BaseAccount, int64, error) {
	res := authtypes.QueryAccountInfoResponse{Info: &authtypes.BaseAccount{}}
	height, err := n.querySince(ctx, since, "/cosmos.auth.v1beta1.Query/AccountInfo", &authtypes.QueryAccountInfoRequest{Address: address.String()}, &res)
	return res.Info, height, err
}

// SequenceFree reports whether the state at or above a height shows that an account has not used a sequence.
func (n *Node) SequenceFree(ctx context.Context, address sdk.AccAddress, sequence uint64, since int64) bool {
	account, height, err := n.account(ctx, address, since)
	return err == nil && height >= since && account.Sequence <= sequence
}

// AuthParams are those of x/auth.
func (n *Node) AuthParams(ctx context.Context) (authtypes.Params, error) {
	var res authtypes.QueryParamsResponse
	_, err := n.query(ctx, "/cosmos.auth.v1beta1.Query/Params", &authtypes.QueryParamsRequest{}, &res)
	return res.Params, err
}

// MaxGas is a block's max_gas. It is not positive if there is no limit, or if the chain does not tell.
func (n *Node) MaxGas(ctx context.Context) (int64, error) {
	var res consensustypes.QueryParamsResponse
	_, err := n.query(ctx, "/cosmos.consensus.v1.Query/Params", &consensustypes.QueryParamsRequest{}, &res)
	if errors.Is(err, errNoRoute) {
		return 0, nil
	}
	return res.Params.GetBlock().GetMaxGas(), err
}

// Spendable is what an account can spend of a denom.
func (n *Node) Spendable(ctx context.Context, address sdk.AccAddress, denom string) (sdk.Coin, error) {
	res := banktypes.QuerySpendableBalanceByDenomResponse{Balance: &sdk.Coin{Denom: denom, Amount: math.ZeroInt()}}
	req := &banktypes.QuerySpendableBalanceByDenomRequest{Address: address.String(), Denom: denom}
	_, err := n.query(ctx, "/cosmos.bank.v1beta1.Query/SpendableBalanceByDenom", req, &res)
	return *res.Balance, err
}

// Deposit is what a payer has locked. A chain of the first release has no deposits.
func (n *Node) Deposit(ctx context.Context, payer sdk.AccAddress) (sdk.Coins, error) {
	var res types.QueryDepositResponse
	_, err := n.query(ctx, "/sedna.v1.DepositQuery/Deposit", &types.QueryDepositRequest{Payer: payer.String()}, &res)
	if errors.Is(err, errNoRoute) {
		return nil, nil
	}
	return res.Deposit.Locked, err
}

// LacksFeeGrant reports whether the chain says that it has no such grant, or no grants at all.
func (n *Node) LacksFeeGrant(ctx context.Context, granter, grantee sdk.AccAddress) bool {
	// The module's own types would be one more dependency, for two strings.
	data, err := protov2.Marshal(&feegrantv1beta1.QueryAllowanceRequest{Granter: granter.String(), Grantee: grantee.String()})
	if err != nil {
		return false
	}
	_, err = n.query(ctx, "/cosmos.feegrant.v1beta1.Query/Allowance", encoded(data), encoded(nil))
	return errors.Is(err, errNoRoute) || err != nil && strings.Contains(err.Error(), "fee-grant not found")
}

// encoded is a request as it is, or an answer that is not read.
type encoded []byte

func (e encoded) Marshal() ([]byte, error) { return e, nil }
func (encoded) Unmarshal([]byte) error     { return nil }

// Simulate shows a transaction to the node, and returns the gas that it uses.
func (n *Node) Simulate(ctx context.Context, tx []byte) (uint64, error) {
	const path = "/app/simulate"
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answer, err := n.ask(ctx, path, tx, 0)
	if err != nil {
		return 0, err
	}
	if err := failure(path, answer); err != nil {
		return 0, err
	}
	var result struct {
		GasInfo struct {
			GasUsed uint64 `json:"gas_used,string"`
		} `json:"gas_info"`
	}
	err = json.Unmarshal(answer.Value, &result)
	return result.GasInfo.GasUsed, err
}
