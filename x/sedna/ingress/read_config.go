package ingress

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/agnivade/levenshtein"
	"github.com/cosmos/cosmos-sdk/client/flags"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/spf13/cast"
)

// ReadConfig reads the [sedna] section, with defaults for what is missing. KeyFile comes back
// joined to the home, and MaxExtensionBytes set for a remote signer. An error names the key at fault.
func ReadConfig(options servertypes.AppOptions) (Config, error) {
	c := DefaultConfig()
	settings := c.settings()
	keys := slices.Sorted(maps.Keys(settings))
	// A misspelt key would leave its default in force, such as an ingress that was meant to be closed.
	for _, key := range slices.Sorted(maps.Keys(cast.ToStringMap(options.Get("sedna")))) {
		if !slices.Contains(keys, key) {
			return c, fmt.Errorf("app.toml: sedna.%s is no setting; the nearest is sedna.%s", key, nearest(key, keys))
		}
	}
	for _, key := range keys {
		value := options.Get("sedna." + key)
		if value == nil {
			continue
		}
		if setting := settings[key]; !setting.read(value) {
			return c, fmt.Errorf("app.toml: sedna.%s must be %s, not %q", key, setting.form, fmt.Sprint(value))
		}
	}
	if !filepath.IsAbs(c.KeyFile) {
		c.KeyFile = filepath.Join(cast.ToString(options.Get(flags.FlagHome)), c.KeyFile)
	}
	if c.MaxExtensionBytes == 0 && cast.ToString(options.Get("priv_validator_laddr")) != "" {
		c.MaxExtensionBytes = RemoteSignerBytes
	}
	return c, nil
}

// setting is how one key is read. A value comes from TOML with its type, or from the environment as text.
type setting struct {
	form string
	read func(value any) (valid bool)
}

func (c *Config) settings() map[string]setting {
	settings := map[string]setting{
		"enable": {"true or false", func(value any) bool {
			enable, err := strconv.ParseBool(fmt.Sprint(value))
			c.Enable = enable
			return err == nil
		}},
		"listen": {`host:port, such as "0.0.0.0:26670"`, func(value any) bool {
			c.Listen = cmp.Or(fmt.Sprint(value), c.Listen)
			_, port, err := net.SplitHostPort(c.Listen)
			if err == nil {
				_, err = strconv.ParseUint(port, 10, 16)
			}
			return err == nil
		}},
		"key-file": {"a path in quotes", func(value any) bool {
			path, isText := value.(string)
			c.KeyFile = cmp.Or(path, c.KeyFile)
			return isText
		}},
	}
	for _, l := range c.limits() {
		settings[l.key] = setting{fmt.Sprintf("a whole number from %d to %d", l.least, math.MaxInt32), func(value any) bool {
			number, err := strconv.ParseInt(cast.ToString(value), 0, 32)
			*l.value = int(number)
			return err == nil && *l.value >= l.least
		}}
	}
	return settings
}

func nearest(word string, words []string) string {
	return slices.MinFunc(words, func(a, b string) int {
		return cmp.Compare(levenshtein.ComputeDistance(word, a), levenshtein.ComputeDistance(word, b))
	})
}
