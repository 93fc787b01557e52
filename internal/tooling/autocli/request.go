package autocli

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	autocliv1 "cosmossdk.io/api/cosmos/autocli/v1"
	msgv1 "cosmossdk.io/api/cosmos/msg/v1"
	cosmosproto "github.com/cosmos/cosmos-proto"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/bech32"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
	protov2 "google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

const pageRequest = "cosmos.base.query.v1beta1.PageRequest"

// request fills one message from a command's arguments and flags, by way of its JSON form.
type request struct {
	message protoreflect.MessageDescriptor
	options *autocliv1.RpcCommandOptions
	// signer is the field that --from fills, in a transaction.
	signer string
	flags  map[protoreflect.FieldDescriptor]string
}

func signerOf(message protoreflect.MessageDescriptor) string {
	if signers, _ := protov2.GetExtension(message.Options(), msgv1.E_Signer).([]string); len(signers) > 0 {
		return signers[0]
	}
	return ""
}

func (r *request) position(field string) int {
	return slices.IndexFunc(r.options.PositionalArgs, func(arg *autocliv1.PositionalArgDescriptor) bool { return arg.ProtoField == field })
}

func isPage(field protoreflect.FieldDescriptor) bool {
	return field.Message() != nil && field.Message().FullName() == pageRequest
}

// bind gives the command a flag for each field that is not an argument.
func (r *request) bind(cmd *cobra.Command) {
	least := len(r.options.PositionalArgs)
	cmd.Args = cobra.ExactArgs(least)
	if least > 0 && r.options.PositionalArgs[least-1].Varargs {
		cmd.Args = cobra.MinimumNArgs(least - 1)
	} else if least > 0 && r.options.PositionalArgs[least-1].Optional {
		cmd.Args = cobra.RangeArgs(least-1, least)
	}
	r.flags = map[protoreflect.FieldDescriptor]string{}
	for i := range r.message.Fields().Len() {
		field := r.message.Fields().Get(i)
		options := r.options.FlagOptions[string(field.Name())]
		name, usage := cmp.Or(options.GetName(), kebab(string(field.Name()))), cmp.Or(options.GetUsage(), "The request's "+string(field.Name()))
		if cmd.Flags().Lookup(name) != nil {
			name = "request-" + name
		}
		switch {
		case r.position(string(field.Name())) >= 0 || string(field.Name()) == r.signer:
			continue
		case isPage(field):
			flags.AddPaginationFlagsToCmd(cmd, cmd.Name())
		case field.Kind() == protoreflect.BoolKind:
			cmd.Flags().Bool(name, false, usage)
		case field.IsList():
			cmd.Flags().StringArray(name, nil, usage)
		default:
			cmd.Flags().String(name, options.GetDefaultValue(), usage)
		}
		r.flags[field] = name
	}
}

func (r *request) build(cmd *cobra.Command, clientCtx client.Context, args []string) (proto.Message, error) {
	given := map[protoreflect.FieldDescriptor][]string{}
	for i, arg := range args {
		positional := r.options.PositionalArgs[min(i, len(r.options.PositionalArgs)-1)]
		field := r.message.Fields().ByName(protoreflect.Name(positional.ProtoField))
		given[field] = append(given[field], arg)
	}
	if r.signer != "" {
		given[r.message.Fields().ByName(protoreflect.Name(r.signer))] = []string{clientCtx.FromAddress.String()}
	}
	object := map[protoreflect.Name]json.RawMessage{}
	var err error
	for field, name := range r.flags {
		switch {
		case isPage(field):
			object[field.Name()], err = page(cmd, clientCtx)
			if err != nil {
				return nil, err
			}
		case field.IsList():
			given[field], _ = cmd.Flags().GetStringArray(name)
		case cmd.Flag(name).Value.String() != "":
			given[field] = []string{cmd.Flag(name).Value.String()}
		}
	}
	for field, texts := range given {
		values := make([]string, len(texts))
		for i, text := range texts {
			value, err := toJSON(clientCtx, field, text)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", field.Name(), err)
			}
			values[i] = string(value)
		}
		object[field.Name()] = []byte(strings.Join(values, ","))
		if field.IsList() {
			object[field.Name()] = []byte("[" + string(object[field.Name()]) + "]")
		}
	}
	encoded, err := json.Marshal(object)
	if err != nil {
		return nil, err
	}
	message, err := newMessage(r.message)
	if err != nil {
		return nil, err
	}
	if err := clientCtx.Codec.UnmarshalJSON(encoded, message); err != nil {
		return nil, fmt.Errorf("the arguments do not make a %s: %w", r.message.Name(), err)
	}
	return message, nil
}

func page(cmd *cobra.Command, clientCtx client.Context) ([]byte, error) {
	req, err := client.ReadPageRequest(cmd.Flags())
	if err != nil {
		return nil, err
	}
	req.Key, err = base64.StdEncoding.DecodeString(string(req.Key))
	if err != nil {
		return nil, fmt.Errorf("--page-key must be an answer's next_key: %w", err)
	}
	return clientCtx.Codec.MarshalJSON(req)
}

func toJSON(clientCtx client.Context, field protoreflect.FieldDescriptor, text string) ([]byte, error) {
	switch field.Kind() {
	case protoreflect.StringKind:
		return json.Marshal(resolveAddress(clientCtx, field, text))
	case protoreflect.BytesKind:
		return json.Marshal(text)
	case protoreflect.EnumKind:
		values, suffix := field.Enum().Values(), "_"+strings.ToUpper(strings.ReplaceAll(text, "-", "_"))
		for i := range values.Len() {
			if value := values.Get(i); strings.HasSuffix("_"+string(value.Name()), suffix) {
				return json.Marshal(value.Number())
			}
		}
		return nil, fmt.Errorf("%q is not a %s", text, field.Enum().Name())
	case protoreflect.MessageKind:
		if field.Message().FullName() == "cosmos.base.v1beta1.Coin" {
			coin, err := sdk.ParseCoinNormalized(text)
			if err != nil {
				return nil, err
			}
			return json.Marshal(coin)
		} else if !json.Valid([]byte(text)) {
			return json.Marshal(text) // a time or a duration
		}
	case protoreflect.BoolKind:
		value, err := strconv.ParseBool(text)
		return strconv.AppendBool(nil, value), err
	default:
		if _, err := strconv.ParseFloat(text, 64); err != nil || !json.Valid([]byte(text)) {
			return nil, fmt.Errorf("%q is not a number", text)
		}
	}
	return []byte(text), nil
}

// resolveAddress lets a key's name, or an account's address, stand for an address of the field's kind.
func resolveAddress(clientCtx client.Context, field protoreflect.FieldDescriptor, text string) string {
	scalar, _ := protov2.GetExtension(field.Options(), cosmosproto.E_Scalar).(string)
	validator := scalar == "cosmos.ValidatorAddressString"
	if !validator && scalar != "cosmos.AddressString" {
		return text
	}
	address, err := sdk.AccAddressFromBech32(text)
	if _, _, notAddress := bech32.DecodeAndConvert(text); notAddress != nil && clientCtx.Keyring != nil {
		address, _, _, err = client.GetFromFields(clientCtx, clientCtx.Keyring, text)
	}
	switch {
	case err != nil || address.Empty():
		return text
	case validator:
		return sdk.ValAddress(address).String()
	default:
		return address.String()
	}
}
