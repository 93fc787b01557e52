package ingress

import (
	"strings"
	"testing"

	"github.com/spf13/viper"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, toml string) (Config, error) {
	options := viper.New()
	options.SetConfigType("toml")
	require.NoError(t, options.ReadConfig(strings.NewReader(toml)))
	return ReadConfig(options)
}

func TestTheTemplateReadsBack(t *testing.T) {
	want := DefaultConfig()
	want.Enable = false
	for i, l := range want.limits() {
		*l.value = 2000 + i
	}
	got, err := read(t, want.Template())
	require.NoError(t, err)
	require.Equal(t, want, got)

	got, err = read(t, "")
	require.NoError(t, err)
	require.Equal(t, DefaultConfig(), got)
}

func TestABadSettingIsNamedInOneLine(t *testing.T) {
	for line, want := range map[string]string{
		`enabled = false`:           "sedna.enabled is no setting; the nearest is sedna.enable",
		`max_pool_bytes = 5000`:     "the nearest is sedna.max-pool-bytes",
		`enable = "no"`:             "sedna.enable must be true or false",
		`listen = 26670`:            "sedna.listen must be host:port",
		`listen = "0.0.0.0:99999"`:  "sedna.listen must be host:port",
		`key-file = 7`:              "sedna.key-file must be a path",
		`max-streams = 0`:           "sedna.max-streams must be a whole number from 1",
		`max-streams = 1.5`:         "sedna.max-streams must be a whole number",
		`max-streams = true`:        "sedna.max-streams must be a whole number",
		`max-pool-bytes = "32MB"`:   "sedna.max-pool-bytes must be a whole number",
		`ban-blocks = [1]`:          "sedna.ban-blocks must be a whole number",
		`ban-blocks = 999999999999`: "sedna.ban-blocks must be a whole number",
	} {
		_, err := read(t, "[sedna]\n"+line)
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "\n")
	}
}

func TestARemoteSignerCapsTheExtension(t *testing.T) {
	config, err := read(t, `priv_validator_laddr = "tcp://127.0.0.1:1"`)
	require.NoError(t, err)
	require.Equal(t, RemoteSignerBytes, config.MaxExtensionBytes)
}
