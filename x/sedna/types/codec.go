package types

import (
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/codec/legacy"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/msgservice"
	"github.com/cosmos/cosmos-sdk/types/tx"
)

// RegisterInterfaces registers the module's messages and its extension option.
func RegisterInterfaces(registry codectypes.InterfaceRegistry) {
	registry.RegisterImplementations((*sdk.Msg)(nil),
		&MsgBundles{}, &MsgManifest{}, &MsgRegisterIngress{}, &MsgRemoveIngress{}, &MsgUpdateParams{},
		&MsgDeposit{}, &MsgWithdraw{}, &MsgClaim{})
	registry.RegisterImplementations((*tx.TxExtensionOptionI)(nil), &Binding{})
	msgservice.RegisterMsgServiceDesc(registry, &_Msg_serviceDesc)
	msgservice.RegisterMsgServiceDesc(registry, &_DepositMsg_serviceDesc)
}

// RegisterLegacyAminoCodec registers the messages that accounts sign.
func RegisterLegacyAminoCodec(cdc *codec.LegacyAmino) {
	legacy.RegisterAminoMsg(cdc, &MsgRegisterIngress{}, "sedna/MsgRegisterIngress")
	legacy.RegisterAminoMsg(cdc, &MsgRemoveIngress{}, "sedna/MsgRemoveIngress")
	legacy.RegisterAminoMsg(cdc, &MsgUpdateParams{}, "sedna/MsgUpdateParams")
	legacy.RegisterAminoMsg(cdc, &MsgDeposit{}, "sedna/MsgDeposit")
	legacy.RegisterAminoMsg(cdc, &MsgWithdraw{}, "sedna/MsgWithdraw")
	legacy.RegisterAminoMsg(cdc, &MsgClaim{}, "sedna/MsgClaim")
}
