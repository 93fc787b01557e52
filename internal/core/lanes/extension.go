package lanes

import (
	"bytes"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Rules judges the extensions of one vote height.
type Rules struct {
	ChainID    string
	VoteHeight int64
	Table      *Table
	Verifier   *sigs.Verifier
}

// Checked is a group that is well formed, with the hashes that its signatures cover.
type Checked struct {
	*types.Group
	types.Terms
	ID      types.Hash
	Digests []types.Hash
}

// CheckGroup checks a group's form and derives its txID. It verifies no signature.
func CheckGroup(chainID string, group *types.Group) (Checked, error) {
	terms, err := group.Validate()
	if err != nil {
		return Checked{}, err
	}
	c := Checked{Group: group, Terms: terms, ID: group.Header.ID(chainID), Digests: make([]types.Hash, len(group.Bundles))}
	for i := range group.Bundles {
		c.Digests[i] = group.Bundles[i].Digest(c.ID)
	}
	return c, nil
}

// Queue adds Σ and every Σ_i to a batch, and returns it.
func (c Checked) Queue(batch *sigs.Batch) *sigs.Batch {
	batch.Account(c.Header.PayerKey, types.HeaderSignBytes(c.ID), c.Header.Signature, types.ErrHeaderSignature)
	for i, bundle := range c.Bundles {
		batch.Ed25519(c.Header.BundleKey, c.Digests[i][:], bundle.Signature, types.ErrBundleSignature)
	}
	return batch
}

// Extension is what one validator's vote carries in all its lanes, found valid.
type Extension struct {
	Validator int
	Groups    []Checked
	Host      []byte
	// Signature is the validator's, over the extension.
	Signature []byte
}

// Encode returns the one encoding of an extension.
func Encode(groups []types.Group, host []byte) []byte {
	if len(groups) == 0 && len(host) == 0 {
		return []byte{}
	}
	return marshal(&types.Extension{Version: types.WireVersion, Groups: groups, Host: host})
}

// marshal is for the wire types, whose generated Marshal has no path that fails.
func marshal(message interface{ Marshal() ([]byte, error) }) []byte {
	encoded, err := message.Marshal()
	if err != nil {
		panic(err)
	}
	return encoded
}

// Valid is the one predicate on extensions: canonical, within budget, only lanes that the
// validator owns, and every signature of a sender good.
func (r Rules) Valid(validator int, raw []byte) (Extension, error) {
	if limit := r.Table.Budget(validator).Bytes + int(r.Table.Params.MaxHostBytes) + ExtensionFraming; len(raw) > limit {
		return Extension{}, types.ErrTooLarge.Wrapf("extension has %d bytes and may have %d", len(raw), limit)
	}
	var extension types.Extension
	if err := Unmarshal(raw, &extension, 2); err != nil {
		return Extension{}, err
	}
	if !bytes.Equal(raw, Encode(extension.Groups, extension.Host)) {
		return Extension{}, types.ErrMalformed.Wrapf("extension is not the canonical encoding of version %d", types.WireVersion)
	}
	batch := r.Verifier.Batch()
	checked, err := r.check(validator, &extension, batch)
	if err != nil {
		return Extension{}, err
	}
	return checked, batch.Verify()
}

// check is Valid for an extension that is already parsed. It leaves the signatures in the batch.
func (r Rules) check(validator int, extension *types.Extension, batch *sigs.Batch) (Extension, error) {
	if limit := r.Table.Params.MaxHostBytes; len(extension.Host) > int(limit) {
		return Extension{}, types.ErrTooLarge.Wrapf("the host's part has %d bytes and may have %d", len(extension.Host), limit)
	}
	checked := Extension{Validator: validator, Host: extension.Host}
	used, budget := Budget{}, r.Table.Budget(validator).Add(r.Table.BlindGas())
	for g := range extension.Groups {
		group, err := CheckGroup(r.ChainID, &extension.Groups[g])
		if err != nil {
			return Extension{}, err
		}
		if g > 0 && bytes.Compare(checked.Groups[g-1].ID[:], group.ID[:]) >= 0 {
			return Extension{}, types.ErrMalformed.Wrap("groups do not ascend strictly by txID")
		}
		// A queued transaction's terms are the ante handler's matter. A blind one's decide the head.
		if group.Header.Blind() {
			if err := r.Table.CheckHeader(&group.Header, group.Terms, r.VoteHeight); err != nil {
				return Extension{}, err
			}
			used = used.Add(Gas(group.Header.GasLimit))
		}
		for i := range group.Bundles {
			bundle := &group.Bundles[i]
			if validator == Nobody || r.Table.Owner(bundle.Lane) != validator {
				return Extension{}, types.ErrLane.Wrapf("lane %d", bundle.Lane)
			}
			used = used.Plus(types.BundleBytes(&group.Header, bundle))
			if !used.Within(budget) {
				return Extension{}, types.ErrTooLarge.Wrapf("the budget is %d bytes in %d bundles, and %d gas", budget.Bytes, budget.Bundles, budget.Gas)
			}
		}
		group.Queue(batch)
		checked.Groups = append(checked.Groups, group)
	}
	return checked, nil
}

// Unmarshal parses a wire message whose groups, if any, lie in field groupField. It first refuses
// runs of tiny fields, each of which would make the generated code allocate a whole struct.
func Unmarshal(raw []byte, message interface{ Unmarshal([]byte) error }, groupField protowire.Number) error {
	if tooDense(raw, groupField) {
		return types.ErrMalformed.Wrap("more fields than any valid message of its size")
	}
	if err := message.Unmarshal(raw); err != nil {
		return types.ErrMalformed.Wrap(err.Error())
	}
	return nil
}

// tooDense rests on every repeated element holding a signature.
func tooDense(raw []byte, descend protowire.Number) bool {
	for allowed := 8 + len(raw)/types.SignatureSize; len(raw) > 0; allowed-- {
		number, kind, length := protowire.ConsumeField(raw)
		if allowed == 0 || length < 0 {
			return true
		}
		if number == descend && kind == protowire.BytesType {
			if value, _ := field(raw, number); tooDense(value, 0) {
				return true
			}
		}
		raw = raw[length:]
	}
	return false
}
