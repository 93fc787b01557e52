package lanes

import (
	"bytes"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	bundlesURL  = "/sedna.v1.MsgBundles"
	manifestURL = "/sedna.v1.MsgManifest"
	// authInfo is TxRaw's second field, holding an AuthInfo with only an empty Fee, which the SDK requires.
	authInfo = "\x12\x02\x12\x00"
)

// BundlesTx is the unsigned transaction that carries a group in a block.
func BundlesTx(group types.Group) []byte {
	return frame(bundlesURL, marshal(&types.MsgBundles{Group: group}))
}

// BundlesTxSize is the length of BundlesTx(group).
func BundlesTxSize(group types.Group) int { return txSize(bundlesURL, fieldSize(group.Size())) }

// ManifestTx is the unsigned transaction that proves a block's lanes and lists its head.
func ManifestTx(manifest types.MsgManifest) []byte { return frame(manifestURL, marshal(&manifest)) }

func fieldSize(size int) int { return 1 + protowire.SizeBytes(size) }

func anySize(url string, value int) int { return fieldSize(len(url)) + fieldSize(value) }

func txSize(url string, value int) int {
	return fieldSize(fieldSize(anySize(url, value))) + len(authInfo)
}

// frame writes TxRaw{TxBody{Any{url, value}}}, so that the bytes depend on no host's encoder.
func frame(url string, value []byte) []byte {
	open := func(b []byte, number protowire.Number, size int) []byte {
		return protowire.AppendVarint(protowire.AppendTag(b, number, protowire.BytesType), uint64(size))
	}
	size := anySize(url, len(value))
	b := open(open(make([]byte, 0, len(value)+txFraming), 1, fieldSize(size)), 1, size)
	b = append(open(b, 1, len(url)), url...)
	return append(append(open(b, 2, len(value)), value...), authInfo...)
}

// unframe is frame's inverse. The url is empty for any other bytes.
func unframe(raw []byte) (url string, value []byte) {
	body, rest := field(raw, 1)
	message, _ := field(body, 1)
	name, after := field(message, 1)
	value, _ = field(after, 2)
	for _, url := range []string{bundlesURL, manifestURL} {
		// Equal lengths leave no room for another field or a padded varint.
		if string(name) == url && len(value) > 0 && bytes.Equal(rest, []byte(authInfo)) && len(raw) == txSize(url, len(value)) {
			return url, value
		}
	}
	return "", nil
}

// field takes a bytes field off the front of raw. Both results are nil if there is none.
func field(raw []byte, want protowire.Number) (value, rest []byte) {
	number, kind, tag := protowire.ConsumeTag(raw)
	if tag < 0 || number != want || kind != protowire.BytesType {
		return nil, nil
	}
	value, length := protowire.ConsumeBytes(raw[tag:])
	if length < 0 {
		return nil, nil
	}
	return value, raw[tag+length:]
}

// IsLaneTx reports whether raw has the exact framing of a Sedna transaction. ProcessProposal checks
// every such transaction, and the ante handler refuses lane messages in any other framing.
func IsLaneTx(raw []byte) bool {
	url, _ := unframe(raw)
	return url != ""
}

// HasLaneMsg reports whether a transaction has a bundle or manifest message.
func HasLaneMsg(tx sdk.Tx) bool {
	for _, msg := range tx.GetMsgs() {
		switch msg.(type) {
		case *types.MsgBundles, *types.MsgManifest:
			return true
		}
	}
	return false
}

// ParseBundles returns the group in a bundle transaction.
func ParseBundles(raw []byte) (types.Group, error) {
	var msg types.MsgBundles
	err := parse(raw, bundlesURL, &msg, 1)
	return msg.Group, err
}

// ParseManifest returns the message in a manifest transaction.
func ParseManifest(raw []byte) (types.MsgManifest, error) {
	var msg types.MsgManifest
	err := parse(raw, manifestURL, &msg, 0)
	return msg, err
}

func parse(raw []byte, want string, msg interface{ Unmarshal([]byte) error }, groupField protowire.Number) error {
	url, value := unframe(raw)
	if url != want {
		return types.ErrMalformed.Wrapf("transaction is not a %s", want[1:])
	}
	return Unmarshal(value, msg, groupField)
}
