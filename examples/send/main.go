// Command send pays bob from alice through Sedna, on a running devnet:
//
//	go run ./examples/send DEVNET_HOME tcp://127.0.0.1:26657
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	moduletestutil "github.com/cosmos/cosmos-sdk/types/module/testutil"
	"github.com/cosmos/cosmos-sdk/x/bank"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func send(ctx context.Context, clientCtx sdkclient.Context, msg sdk.Msg) error {
	sender := client.NewSender(clientCtx)
	defer sender.Close()
	result, err := sender.SendMsgs(ctx, client.DefaultOptions(), msg)
	if errors.Is(err, client.ErrNotExecuted) {
		return fmt.Errorf("%s paid %s: %w", result.TxID, result.Receipt.FeePaid, err)
	} else if err != nil {
		return err
	}
	fmt.Println("executed at height", result.Receipt.ExecutionHeight, "for", result.Receipt.FeePaid)
	return nil
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: send DEVNET_HOME NODE_URL")
	}
	encoding := moduletestutil.MakeTestEncodingConfig(bank.AppModuleBasic{})
	types.RegisterInterfaces(encoding.InterfaceRegistry)
	ring := must(keyring.New("sednachain", keyring.BackendTest, os.Args[1], nil, encoding.Codec))
	clientCtx := sdkclient.Context{}.WithTxConfig(encoding.TxConfig).WithInterfaceRegistry(encoding.InterfaceRegistry).
		WithClient(must(sdkclient.NewClientFromNode(os.Args[2]))).WithChainID("sedna-devnet").WithKeyring(ring).WithFromName("alice")
	alice, bob := must(must(ring.Key("alice")).GetAddress()), must(must(ring.Key("bob")).GetAddress())
	if err := send(context.Background(), clientCtx, banktypes.NewMsgSend(alice, bob, sdk.NewCoins(sdk.NewInt64Coin("stake", 5)))); err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
