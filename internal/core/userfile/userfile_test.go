package userfile_test

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	codectestutil "github.com/cosmos/cosmos-sdk/codec/testutil"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/cosmos-sedna/sedna/internal/core/userfile"
)

// saved is a text as editors and shells write it.
func saved(t testing.TB, text string) (files []string) {
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	files = []string{text, "\ufeff" + text, windows, "\n\n  " + strings.ReplaceAll(text, "\n", " \n\n") + " \n"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().String(windows)
			require.NoError(t, err)
			files = append(files, wide)
		}
	}
	return files
}

var stakeFiles = []string{
	"300\n20\n1\n", "voting_power\n300\n20\n1", "Stake of 2024, by validator\n\nname,power\n\"Big, Inc\",300\n01node,20\nc,1\n",
	"sep=;\nrank;name;voting_power\n1;a;300\n2;b;20\n3;c;1\n;;\n", "300\ta\n20\tb\n1\tc\n", "a 300\nb 20\nc 1\n", "300,\n20,\n1,\n",
	`{"result": {"validators": [{"voting_power": "300"}, {"voting_power": "20"}, {"voting_power": 1}], "total": "3"}}`,
	// Pages end to end, which overlap.
	`{"result": {"validators": [{"address": "A", "voting_power": "300"}, {"address": "B", "voting_power": "20"}], "total": "3"}}
{"result": {"validators": [{"address": "B", "voting_power": "20"}, {"address": "C", "voting_power": "1"}], "total": "3"}}`,
	`{"validators": [{"tokens": "300999999", "status": "BOND_STATUS_BONDED"}, {"tokens": "5000000", "status": "BOND_STATUS_UNBONDED"},
{"tokens": "20000000", "status": 3}, {"tokens": "7000000", "jailed": true}, {"tokens": "1000000"}], "pagination": {"next_key": null, "total": "0"}}`,
	`{"app_state": {}, "consensus": {"params": {}, "validators": [{"power": "300"}, {"power": "20"}, {"power": "1"}]}}`,
	`{"consensus": {"params": {}}, "app_state": {"staking": {"params": {"max_validators": 3}}, "genutil": {"gen_txs": [{"body": {"messages": [
{"value": {"amount": "20000000"}}, {"value": {"amount": "1000000"}}, {"value": {"amount": "999999"}}, {"value": {"amount": "300000000"}}]}}]}}}`,
	`{"data": [{"votingPower": 300}, {"votingPower": 20}, {"votingPower": 1}]}`, `[300, "20", 1]`,
	`{"voting_power": "300"} {"voting_power": "20"} {"voting_power": "1"}`,
	"#,Validator,Voting Power,Cumulative %,Status\n1,a,300 ATOM,93%,Active\n2,b,20 ATOM,99%,Active\n3,c,9 ATOM,0%,Jailed\n4,d,1 ATOM,100%,Active\n",
	"name,power,Jailed\na,300,FALSE\nx,9,Yes\nb,20,no\nc,1,\n", "name,power\na,300 (93.4%)\nb,20 (6%)\nc,1 (0.3%)\n",
	"# saved today\n```json\n{\"result\": {\"genesis\": {\"validators\": [{\"power\": \"300\"}, {\"power\": \"20\"}, {\"power\": \"1\"}]}}}\n```\n",
	"name;stake\na;3,00\nb;0,2\nc;0,01\n", "2024 stake snapshot\n300\n20\n1\n", "Top 100\n300\n20\n1\n",
}

func TestYAMLPagesAreReadEndToEnd(t *testing.T) {
	const page = "block_height: \"9\"\npagination:\n  total: \"2\"\nvalidators:\n- address: %s\n  voting_power: \"%d\"\n"
	for _, between := range []string{"", "---\n"} {
		for _, ending := range []string{"\n", "\r\n"} {
			file := strings.ReplaceAll(fmt.Sprintf(page, "a", 300)+between+fmt.Sprintf(page, "b", 20), "\n", ending)
			powers, err := userfile.Stakes([]byte(file))
			require.NoError(t, err)
			require.Equal(t, []int64{300, 20}, powers)
		}
	}
}

func TestLargeAndGroupedNumbersKeepTheirRatios(t *testing.T) {
	for _, file := range []string{
		"12,345,678\n9,000\n", "a;12.345.678\nb;9.000\n", "name,power\na,\"12,345,678\"\nb,\"9,000\"\n", "a\t12 345 678\nb\t9 000\n", "12'345'678\n9'000\n",
		"name;power\na;12\u202f345\u202f678\nb;9\u202f000\n", "name,power\na,\"12,345,678\n99.9%\"\nb,\"9,000\n0.1%\"\n",
		`[{"tokens": "12345678000000000000000000000000"}, {"tokens": "9000000000000000000000000000"}]`,
	} {
		powers, err := userfile.Stakes([]byte(file))
		require.NoError(t, err, "%q", file)
		require.Len(t, powers, 2)
		require.InEpsilon(t, 12345678.0/9000, float64(powers[0])/float64(powers[1]), 1e-9, "%q", file)
	}
}

func TestStakeFilesReadTheSame(t *testing.T) {
	for _, text := range stakeFiles {
		for _, file := range saved(t, text) {
			powers, err := userfile.Stakes([]byte(file))
			require.NoError(t, err, "%q", file)
			require.Equal(t, []int64{300, 20, 1}, powers, "%q", file)
		}
	}
}

func TestADoubtfulStakeFileNamesItsCause(t *testing.T) {
	for file, words := range map[string]string{
		"": "empty", "power\n": "no voting power", "1,300\n2,20\n": "2 columns", "1,300\n20\n": "line 1", "5\n1.5\n": "line 2",
		"5\n-1\n": "line 2", "1x\n5\n": "line 1", "a,5\nTotal,5\n": "total", "5\nabc\n6\n": "line 2", "99999999999999999999": "below 2^63",
		"name,power\na,\nb,5\nc,6\n": "line 2", "power\nabout 5\n6\n": "line 2", "NaN\n5\n": "line 1", "a,#REF!\nb,5\nc,6\n": "line 1", "５\n5\n": "line 1",
		`{"validators": [{"voting_power": "1"}], "total": "9"}`: "one page", "\x00\x00\x00": "not text",
		"a,3\nb,2\nc,1\nSumme,6\n": "looks like a total", "x,power\ncosmosvaloper1a,5\ncosmosvaloper1a,5\n": "lines 2 and 3", "power\n9.00E+11\n5\n": "rounded",
		"~900\n700\n": "line 1", "about 900\n700\n": "line 1", "900 ATOM\n700\n": "line 1", "a,\nb,5\nc,6\n": "line 1", "a,>9\nb,5\nc,6\n": "line 1",
		"name;power\na;1,234\nb;900\n": "thousands or a fraction", "power\n1.2M\n900K\n": "line 2", "n,power\na,5 ATOM\nb,7 uatom\n": "unit",
		`{"validators": [{"tokens": "1"}], "pagination": {"next_key": "FA=="}}`: "last page is missing", `{"validators": [{"voting_power": "1"}`: "cut short",
		`{"error": {"data": "page should be within [1, 1]"}}`: "a node's error", `{"app_state": {}}`: "lists no", `[{"moniker": "a"}]`: "no voting_power",
	} {
		_, err := userfile.Stakes([]byte(file))
		require.ErrorContains(t, err, words, "%q", file)
	}
}

func transaction(t testing.TB) (config client.TxConfig, raw []byte, forms []string) {
	registry := codectestutil.CodecOptions{}.NewInterfaceRegistry()
	banktypes.RegisterInterfaces(registry)
	config = authtx.NewTxConfig(codec.NewProtoCodec(registry), authtx.DefaultSignModes)
	builder, address := config.NewTxBuilder(), sdk.AccAddress(make([]byte, 20))
	require.NoError(t, builder.SetMsgs(banktypes.NewMsgSend(address, address, sdk.Coins{sdk.NewInt64Coin("stake", 1)})))
	builder.SetMemo("café\u00a0>>>???")
	raw, err := config.TxEncoder()(builder.GetTx())
	require.NoError(t, err)
	document, err := config.TxJSONEncoder()(builder.GetTx())
	require.NoError(t, err)
	encoded := base64.StdEncoding.EncodeToString(raw)
	return config, raw, []string{
		string(document) + "\n", encoded + "\n", encoded[:64] + "\n" + encoded[64:], base64.RawURLEncoding.EncodeToString(raw),
		hex.EncodeToString(raw), "0x" + strings.ToUpper(hex.EncodeToString(raw)), `{"tx_bytes": "` + encoded + `"}`,
	}
}

func TestTransactionFilesReadTheSame(t *testing.T) {
	config, want, forms := transaction(t)
	files := []string{string(want)}
	for _, form := range forms {
		files = append(files, saved(t, form)...)
	}
	for _, file := range files {
		_, raw, err := userfile.Transaction([]byte(file), config)
		require.NoError(t, err, "%q", file)
		require.Equal(t, want, raw)
	}
	for file, words := range map[string]string{
		"\n": "empty", forms[0] + forms[0]: "one a file", forms[0][:50]: "cut short", forms[4][:51]: "hex is broken", "hello": "no transaction",
		`{"signatures": []}`: `no "body"`, string(want[:100]): "protobuf", `{"body": {}, "auth_info": {"fee": {}}}`: "no message",
	} {
		_, _, err := userfile.Transaction([]byte(file), config)
		require.ErrorContains(t, err, words, "%q", file)
	}
}

func FuzzStakes(f *testing.F) {
	for _, file := range append(saved(f, stakeFiles[2]), stakeFiles...) {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if powers, err := userfile.Stakes(data); err == nil {
			require.GreaterOrEqual(t, slices.Min(powers), int64(0))
		}
	})
}

func FuzzTransaction(f *testing.F) {
	config, raw, forms := transaction(f)
	for _, file := range append(forms, string(raw)) {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, raw, err := userfile.Transaction(data, config); err == nil {
			_, again, err := userfile.Transaction([]byte(hex.EncodeToString(raw)), config)
			require.NoError(t, err)
			require.Equal(t, raw, again)
		}
	})
}
