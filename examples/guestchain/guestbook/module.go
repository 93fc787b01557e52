// Package guestbook is a host chain's own module: guests write entries, and validators report the weather.
// It knows nothing of Sedna.
package guestbook

import (
	"context"
	"strings"

	storetypes "cosmossdk.io/store/types"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/types/msgservice"
	"github.com/grpc-ecosystem/grpc-gateway/runtime"
	"github.com/spf13/cobra"
)

// Name names the module and its store. Beside the entries, that holds the keys Weather and Visits.
const Name, Weather, Visits = "guestbook", "weather", "visits"

const forecast = "sunny"

// Module is the module and its keeper.
type Module struct{ Store storetypes.StoreKey }

func (Module) IsAppModule()                                                {}
func (Module) IsOnePerModuleType()                                         {}
func (Module) Name() string                                                { return Name }
func (Module) RegisterLegacyAminoCodec(*codec.LegacyAmino)                 {}
func (Module) RegisterGRPCGatewayRoutes(client.Context, *runtime.ServeMux) {}
func (m Module) RegisterServices(c module.Configurator)                    { RegisterMsgServer(c.MsgServer(), m) }

func (Module) RegisterInterfaces(registry codectypes.InterfaceRegistry) {
	msgservice.RegisterMsgServiceDesc(registry, &_Msg_serviceDesc)
}

// Write stores an entry.
func (m Module) Write(ctx context.Context, msg *MsgWrite) (*MsgWriteResponse, error) {
	sdk.UnwrapSDKContext(ctx).KVStore(m.Store).Set([]byte(msg.Guest), []byte(msg.Text))
	return &MsgWriteResponse{}, nil
}

// GetTxCmd is `tx guestbook`.
func (Module) GetTxCmd() *cobra.Command {
	write := &cobra.Command{Use: "write TEXT", Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		ctx, err := client.GetClientTxContext(cmd)
		if err != nil {
			return err
		}
		return tx.GenerateOrBroadcastTxCLI(ctx, cmd.Flags(), &MsgWrite{Guest: ctx.FromAddress.String(), Text: args[0]})
	}}
	flags.AddTxFlagsToCmd(write)
	group := &cobra.Command{Use: Name}
	group.AddCommand(write)
	return group
}

// Polite is an ante decorator that refuses shouting.
type Polite struct{}

func (Polite) AnteHandle(ctx sdk.Context, tx sdk.Tx, simulate bool, next sdk.AnteHandler) (sdk.Context, error) {
	for _, msg := range tx.GetMsgs() {
		if entry, ok := msg.(*MsgWrite); ok && strings.Contains(entry.Text, "!") {
			return ctx, sdkerrors.ErrInvalidRequest.Wrap("no shouting")
		}
	}
	return next(ctx, tx, simulate)
}

// CountVisit is a post handler that counts transactions.
func (m Module) CountVisit(ctx sdk.Context, _ sdk.Tx, _, _ bool) (sdk.Context, error) {
	store := ctx.KVStore(m.Store)
	store.Set([]byte(Visits), sdk.Uint64ToBigEndian(sdk.BigEndianToUint64(store.Get([]byte(Visits)))+1))
	return ctx, nil
}

// ExtendVote reports the weather.
func (Module) ExtendVote(sdk.Context, *abci.RequestExtendVote) (*abci.ResponseExtendVote, error) {
	return &abci.ResponseExtendVote{VoteExtension: []byte(forecast)}, nil
}

// VerifyVote accepts nothing but a weather report.
func (Module) VerifyVote(_ sdk.Context, req *abci.RequestVerifyVoteExtension) (*abci.ResponseVerifyVoteExtension, error) {
	if string(req.VoteExtension) != forecast {
		return &abci.ResponseVerifyVoteExtension{Status: abci.ResponseVerifyVoteExtension_REJECT}, nil
	}
	return &abci.ResponseVerifyVoteExtension{Status: abci.ResponseVerifyVoteExtension_ACCEPT}, nil
}

// Report stores the weather as the most powerful reporter has it.
func (m Module) Report(ctx sdk.Context, votes []abci.ExtendedVoteInfo) error {
	if len(votes) > 0 {
		ctx.KVStore(m.Store).Set([]byte(Weather), votes[0].VoteExtension)
	}
	return nil
}
