package cli

import (
	"encoding/base64"
	"fmt"
	"path/filepath"

	"github.com/cosmos/cosmos-sdk/client/flags"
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
	}
	cmd.Flags().StringVar(&key, "tls-key", "", "The ingress's public key in base64 (default that of the key file in this home)")
	return sendsMessage(cmd, func(from sdk.AccAddress, args []string) (sdk.Msg, error) {
		tlsKey, err := ingressKey(cmd, key)
		if err != nil {
			return nil, err
		}
		r := types.Registration{Operator: sdk.ValAddress(from).String(), Address: args[0], TlsKey: tlsKey}
		return &types.MsgRegisterIngress{Operator: r.Operator, Address: r.Address, TlsKey: r.TlsKey}, r.Validate()
	})
}

// ingressKey is the key of --tls-key or, without that, of the home.
func ingressKey(cmd *cobra.Command, flag string) ([]byte, error) {
	if flag == "" {
		config, err := nodeConfig(cmd)
		if err != nil {
			return nil, err
		}
		return nodeKey(config)
	}
	key, err := base64.StdEncoding.DecodeString(flag)
	if err != nil {
		return nil, fmt.Errorf("--tls-key is not base64: %w", err)
	}
	return key, nil
}

func removeCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "remove-ingress",
		Short:   "Take a validator's lanes out of senders' plans",
		Example: binary + " tx sedna remove-ingress --from operator",
		Args:    cobra.NoArgs,
	}
	return sendsMessage(cmd, func(from sdk.AccAddress, _ []string) (sdk.Msg, error) {
		return &types.MsgRemoveIngress{Operator: sdk.ValAddress(from).String()}, nil
	})
}

// nodeConfig returns the ingress config of the home that the command runs in.
func nodeConfig(cmd *cobra.Command) (ingress.Config, error) {
	// In the command's own settings, the --sedna flag hides the section of that name.
	node, settings := server.GetServerContextFromCmd(cmd).Config, viper.New()
	settings.Set(flags.FlagHome, node.RootDir)
	settings.Set("priv_validator_laddr", node.PrivValidatorListenAddr)
	settings.SetConfigFile(filepath.Join(node.RootDir, "config", "app.toml"))
	if err := settings.ReadInConfig(); err != nil {
		return ingress.Config{}, err
	}
	return ingress.ReadConfig(settings)
}

// nodeKey returns the public key of a home's ingress.
func nodeKey(config ingress.Config) ([]byte, error) {
	key, err := transport.ReadKey(config.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("this home has no ingress key, which `init` or the first `start` makes; --home must name the validator's own home: %w", err)
	}
	return transport.PublicKey(key), nil
}
