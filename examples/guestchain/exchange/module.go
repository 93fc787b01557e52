package exchange

import (
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/types/msgservice"
	"github.com/grpc-ecosystem/grpc-gateway/runtime"
	"github.com/spf13/cobra"
)

func (Module) IsAppModule()                                                {}
func (Module) IsOnePerModuleType()                                         {}
func (Module) Name() string                                                { return Name }
func (Module) RegisterLegacyAminoCodec(*codec.LegacyAmino)                 {}
func (Module) RegisterGRPCGatewayRoutes(client.Context, *runtime.ServeMux) {}
func (m Module) RegisterServices(c module.Configurator)                    { RegisterMsgServer(c.MsgServer(), m) }

func (Module) RegisterInterfaces(registry codectypes.InterfaceRegistry) {
	msgservice.RegisterMsgServiceDesc(registry, &_Msg_serviceDesc)
}

// GetTxCmd is `tx exchange`.
func (Module) GetTxCmd() *cobra.Command {
	swap := &cobra.Command{Use: "swap POOL OFFER LEAST", Short: "Offer one coin for at least so much of another", Args: cobra.ExactArgs(3), RunE: runSwap}
	flags.AddTxFlagsToCmd(swap)
	group := &cobra.Command{Use: Name}
	group.AddCommand(swap)
	return group
}

func runSwap(cmd *cobra.Command, args []string) error {
	ctx, err := client.GetClientTxContext(cmd)
	if err != nil {
		return err
	}
	offer, err := sdk.ParseCoinNormalized(args[1])
	if err != nil {
		return err
	}
	least, err := sdk.ParseCoinNormalized(args[2])
	if err != nil {
		return err
	}
	return tx.GenerateOrBroadcastTxCLI(ctx, cmd.Flags(), &MsgSwap{Trader: ctx.FromAddress.String(), Pool: args[0], Offer: offer, Least: least})
}
