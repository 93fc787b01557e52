package settings

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cometbft/cometbft/libs/tempfile"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
)

// Command is `config`.
func Command() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Read or change a value in client.toml, app.toml or config.toml", RunE: client.ValidateCmd}
	cmd.AddCommand(&cobra.Command{
		Use:     "get client|app|config KEY",
		Short:   "Print a value",
		Example: "sednachaind config get app sedna.listen",
		Args:    cobra.ExactArgs(2),
		RunE:    runGet,
	}, &cobra.Command{
		Use:     "set client|app|config KEY VALUE",
		Short:   "Change a value. A node reads it at its next start",
		Example: "sednachaind config set client chain-id my-chain\nsednachaind config set app sedna.listen 0.0.0.0:26670",
		Args:    cobra.ExactArgs(3),
		RunE:    runSet,
	})
	return cmd
}

func read(cmd *cobra.Command, name string) (path string, document []byte, err error) {
	name = strings.TrimSuffix(name, ".toml")
	if !slices.Contains([]string{"client", "app", "config"}, name) {
		return "", nil, fmt.Errorf("the file must be client, app or config, not %q", name)
	}
	home, err := cmd.Flags().GetString(flags.FlagHome)
	if err != nil {
		return "", nil, err
	}
	path = filepath.Join(home, "config", name+".toml")
	document, err = os.ReadFile(path)
	return path, document, err
}

func runGet(cmd *cobra.Command, args []string) error {
	path, document, err := read(cmd, args[0])
	if err != nil {
		return err
	}
	value, err := get(document, args[1])
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	cmd.Println(value)
	return nil
}

func runSet(cmd *cobra.Command, args []string) error {
	path, document, err := read(cmd, args[0])
	if err != nil {
		return err
	}
	edited, err := set(document, args[1], args[2])
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return tempfile.WriteFileAtomic(path, edited, info.Mode())
}
