package cli

import (
	"encoding/base64"
	"fmt"
	"path/filepath"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"
	"github.com/spf13/viper"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func registerCommand(binary string) *cobra.Command {
	var key string
	cmd := &cobra.Command{
		Use:   "register-ingress HOST:PORT",
		Short: "Tell senders where a validator's ingress is, and which TLS key it has",
		Long: `Tell senders where a validator's ingress is, and which TLS key it has. It replaces any earlier registration.

--from is the validator's operator. The key is read from the node's home. To sign on another
machine, give --tls-key the key that "sedna check" prints.`,
		Example: binary + " tx sedna register-ingress ingress.example.com:26670 --from operator",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := sdkclient.GetClientTxContext(cmd)
			if err != nil {
				return err
			}
			r := types.Registration{Operator: sdk.ValAddress(client.FromAddress).String(), Address: args[0]}
			if key == "" {
				_, r.TlsKey, err = nodeIngress(cmd)
			} else if r.TlsKey, err = base64.StdEncoding.DecodeString(key); err != nil {
				err = fmt.Errorf("--tls-key is not base64: %w", err)
			}
			if err != nil {
				return err
			}
			if err := r.Validate(); err != nil {
				return err
			}
			return clienttx.GenerateOrBroadcastTxCLI(client, cmd.Flags(), &types.MsgRegisterIngress{Operator: r.Operator, Address: r.Address, TlsKey: r.TlsKey})
		},
	}
	cmd.Flags().StringVar(&key, "tls-key", "", "The ingress's public key in base64 (default that of the key file in this home)")
	flags.AddTxFlagsToCmd(cmd)
	_ = cmd.MarkFlagRequired(flags.FlagFrom) // the flag exists
	return cmd
}

func removeCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "remove-ingress",
		Short:   "Take a validator's lanes out of senders' plans",
		Example: binary + " tx sedna remove-ingress --from operator",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := sdkclient.GetClientTxContext(cmd)
			if err != nil {
				return err
			}
			return clienttx.GenerateOrBroadcastTxCLI(client, cmd.Flags(), &types.MsgRemoveIngress{Operator: sdk.ValAddress(client.FromAddress).String()})
		},
	}
	flags.AddTxFlagsToCmd(cmd)
	_ = cmd.MarkFlagRequired(flags.FlagFrom) // the flag exists
	return cmd
}

// nodeIngress returns the ingress config and public key of the home that the command runs in.
func nodeIngress(cmd *cobra.Command) (ingress.Config, []byte, error) {
	// In the command's own settings, the --sedna flag hides the section of that name.
	node, settings := server.GetServerContextFromCmd(cmd).Config, viper.New()
	settings.Set(flags.FlagHome, node.RootDir)
	settings.Set("priv_validator_laddr", node.PrivValidatorListenAddr)
	settings.SetConfigFile(filepath.Join(node.RootDir, "config", "app.toml"))
	if err := settings.ReadInConfig(); err != nil {
		return ingress.Config{}, nil, err
	}
	config, err := ingress.ReadConfig(settings)
	if err != nil {
		return config, nil, err
	}
	key, err := transport.ReadKey(config.KeyFile)
	if err != nil {
		return config, nil, fmt.Errorf("this home has no ingress key, which `init` or the first `start` makes; --home must name the validator's own home: %w", err)
	}
	return config, transport.PublicKey(key), nil
}
