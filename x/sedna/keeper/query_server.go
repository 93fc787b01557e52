package keeper

import (
	"bytes"
	"context"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/query"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxPage is the most entries in one answer.
const maxPage = 1000

type queryServer struct{ k *Keeper }

// NewQueryServer returns the module's query server.
func NewQueryServer(k *Keeper) types.QueryServer { return queryServer{k} }

func (s queryServer) Params(ctx context.Context, _ *types.QueryParamsRequest) (*types.QueryParamsResponse, error) {
	params, err := s.k.Params(ctx)
	return &types.QueryParamsResponse{Params: params}, err
}

func (s queryServer) MinBytePrice(ctx context.Context, _ *types.QueryMinBytePriceRequest) (*types.QueryMinBytePriceResponse, error) {
	params, err := s.k.Params(ctx)
	return &types.QueryMinBytePriceResponse{Price: params.MinBytePrice}, err
}

func (s queryServer) Lanes(goCtx context.Context, req *types.QueryLanesRequest) (*types.QueryLanesResponse, error) {
	ctx := sdk.UnwrapSDKContext(goCtx)
	res := &types.QueryLanesResponse{VoteHeight: ctx.BlockHeight() + 1, Unordered: s.k.Unordered()}
	table, err := s.k.Table(ctx, res.VoteHeight)
	if err != nil {
		return nil, err
	}
	res.Off = s.k.Off(ctx, table, res.VoteHeight)
	if table == nil {
		return nil, status.Error(codes.FailedPrecondition, res.Off)
	}
	positions, page := pageOf(table.Validators, capped(req.Pagination))
	res.Params, res.Pagination = withDefaults(table.Params), page
	res.HostChecksFees = s.k.runner != nil && s.k.runner.CheckFee != nil
	budget := table.Blind()
	res.BlindBudget = &budget
	for _, v := range positions {
		validator := table.Validators[v]
		owner := types.LaneOwner{Power: validator.Power, Lanes: validator.Lanes, Budget: uint32(table.Budget(v).Bytes)}
		owner.ConsensusAddress = table.Address(v)
		owner.Operator, err = s.k.staking.ValidatorAddressCodec().BytesToString(validator.Operator)
		if err != nil {
			return nil, err
		}
		if ingress, err := optional(s.k.ingresses.Get(ctx, validator.Operator)); err != nil {
			return nil, err
		} else if ingress != nil {
			owner.Address, owner.TlsKey = ingress.Address, ingress.TlsKey
		}
		res.Validators = append(res.Validators, owner)
	}
	return res, nil
}

func capped(req *query.PageRequest) *query.PageRequest {
	page := query.PageRequest{Limit: query.DefaultLimit}
	if req != nil {
		page = *req
	}
	if page.Limit == 0 {
		page.Limit = query.DefaultLimit
	}
	page.Limit = min(page.Limit, maxPage)
	return &page
}

// pageOf returns the positions of one page of a table. Its keys are operators.
func pageOf(validators []types.TableValidator, req *query.PageRequest) ([]int, *query.PageResponse) {
	var positions []int
	for v, validator := range validators {
		if order := bytes.Compare(validator.Operator, req.Key); len(req.Key) == 0 || order == 0 || order > 0 != req.Reverse {
			positions = append(positions, v)
		}
	}
	if req.Reverse {
		slices.Reverse(positions)
	}
	positions = positions[min(req.Offset, uint64(len(positions))):]
	page := &query.PageResponse{Total: uint64(len(validators))}
	if uint64(len(positions)) > req.Limit {
		page.NextKey, positions = validators[positions[req.Limit]].Operator, positions[:req.Limit]
	}
	return positions, page
}

func (s queryServer) Ingress(ctx context.Context, req *types.QueryIngressRequest) (*types.QueryIngressResponse, error) {
	operator, err := s.k.parseOperator(req.Operator)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	ingress, err := optional(s.k.ingresses.Get(ctx, operator))
	if err != nil {
		return nil, err
	} else if ingress == nil {
		return nil, status.Errorf(codes.NotFound, "%s has registered no ingress", req.Operator)
	}
	return &types.QueryIngressResponse{Ingress: *ingress}, nil
}

func (s queryServer) Receipt(ctx context.Context, req *types.QueryReceiptRequest) (*types.QueryReceiptResponse, error) {
	return findReceipt(req.TxId, func(txID types.Hash) (*types.Record, error) { return s.k.Record(ctx, txID) })
}

func (s queryServer) ReceiptByPayload(ctx context.Context, req *types.QueryReceiptByPayloadRequest) (*types.QueryReceiptResponse, error) {
	return findReceipt(req.PayloadHash, func(hash types.Hash) (*types.Record, error) {
		return s.k.recordByPayload(sdk.UnwrapSDKContext(ctx), hash)
	})
}

func findReceipt(text string, find func(types.Hash) (*types.Record, error)) (*types.QueryReceiptResponse, error) {
	hash, err := types.ParseHash(text)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	record, err := find(hash)
	if err != nil {
		return nil, err
	} else if record == nil {
		return nil, status.Errorf(codes.NotFound, "no receipt for %s: it has not landed, or its receipt has been pruned", hash)
	}
	return &types.QueryReceiptResponse{Receipt: record.Receipt}, nil
}

func (s queryServer) Receipts(ctx context.Context, req *types.QueryReceiptsRequest) (*types.QueryReceiptsResponse, error) {
	receipts, page, err := query.CollectionPaginate(ctx, s.k.records, capped(req.Pagination),
		func(_ []byte, record types.Record) (types.Receipt, error) { return record.Receipt, nil })
	return &types.QueryReceiptsResponse{Receipts: receipts, Pagination: page}, err
}
