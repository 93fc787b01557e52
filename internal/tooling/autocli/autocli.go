// Package autocli generates the commands that SDK modules describe in their AutoCLI options
// and no longer ship. A command that a module does ship is left as it is.
package autocli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	autocliv1 "cosmossdk.io/api/cosmos/autocli/v1"
	"cosmossdk.io/core/appmodule"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Add puts each module's commands under query and tx.
func Add(query, tx *cobra.Command, modules map[string]appmodule.AppModule) error {
	for _, name := range slices.Sorted(maps.Keys(modules)) {
		module, ok := modules[name].(interface {
			AutoCLIOptions() *autocliv1.ModuleOptions
		})
		if !ok {
			continue
		}
		options := module.AutoCLIOptions()
		if err := addService(query, name, "Query the "+name+" module", options.GetQuery(), queryCommand); err != nil {
			return err
		}
		if err := addService(tx, name, "Transactions of the "+name+" module", options.GetTx(), txCommand); err != nil {
			return err
		}
	}
	return nil
}

type finisher func(*cobra.Command, *request, protoreflect.MethodDescriptor)

func addService(parent *cobra.Command, name, short string, service *autocliv1.ServiceCommandDescriptor, finish finisher) error {
	if service == nil {
		return nil
	}
	group := find(parent, name)
	if group == nil {
		group = &cobra.Command{Use: name, Short: short, RunE: client.ValidateCmd, DisableFlagParsing: true, SuggestionsMinimumDistance: 2}
		defer func() {
			if group.HasSubCommands() {
				parent.AddCommand(group)
			}
		}()
	}
	for _, sub := range slices.Sorted(maps.Keys(service.SubCommands)) {
		if err := addService(group, sub, "The "+sub+" service", service.SubCommands[sub], finish); err != nil {
			return err
		}
	}
	found, err := proto.HybridResolver.FindDescriptorByName(protoreflect.FullName(service.Service))
	descriptor, ok := found.(protoreflect.ServiceDescriptor)
	if !ok {
		return fmt.Errorf("module %s names the service %q: %w", name, service.Service, err)
	}
	for i := range descriptor.Methods().Len() {
		method := descriptor.Methods().Get(i)
		options := &autocliv1.RpcCommandOptions{}
		if at := slices.IndexFunc(service.RpcCommandOptions, func(o *autocliv1.RpcCommandOptions) bool { return o.RpcMethod == string(method.Name()) }); at >= 0 {
			options = service.RpcCommandOptions[at]
		}
		cmd := &cobra.Command{
			Use: cmp.Or(options.Use, kebab(string(method.Name()))), Short: cmp.Or(options.Short, "Call "+string(method.FullName())),
			Long: options.Long, Example: options.Example, Aliases: options.Alias, Deprecated: options.Deprecated,
		}
		// Only gov can sign a message with an authority, and `tx gov submit-proposal` serves that.
		if options.Skip || options.GovProposal || signerOf(method.Input()) == "authority" || find(group, cmd.Name()) != nil {
			continue
		}
		finish(cmd, &request{message: method.Input(), options: options}, method)
		group.AddCommand(cmd)
	}
	return nil
}

func find(parent *cobra.Command, name string) *cobra.Command {
	commands := parent.Commands()
	if at := slices.IndexFunc(commands, func(cmd *cobra.Command) bool { return cmd.Name() == name }); at >= 0 {
		return commands[at]
	}
	return nil
}

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])`)

func kebab(name string) string {
	return strings.ToLower(strings.ReplaceAll(wordStart.ReplaceAllString(name, "$1-$2"), "_", "-"))
}

func newMessage(descriptor protoreflect.MessageDescriptor) (proto.Message, error) {
	if goType := proto.MessageType(string(descriptor.FullName())); goType != nil {
		return reflect.New(goType.Elem()).Interface().(proto.Message), nil
	}
	return nil, fmt.Errorf("%s is not linked into this binary", descriptor.FullName())
}

func queryCommand(cmd *cobra.Command, req *request, method protoreflect.MethodDescriptor) {
	flags.AddQueryFlagsToCmd(cmd)
	req.bind(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		clientCtx, err := client.GetClientQueryContext(cmd)
		if err != nil {
			return err
		}
		question, err := req.build(cmd, clientCtx, args)
		if err != nil {
			return err
		}
		answer, err := newMessage(method.Output())
		if err != nil {
			return err
		}
		if err := clientCtx.Invoke(cmd.Context(), fmt.Sprintf("/%s/%s", method.Parent().FullName(), method.Name()), question, answer); err != nil {
			return err
		}
		return clientCtx.PrintProto(answer)
	}
}

func txCommand(cmd *cobra.Command, req *request, _ protoreflect.MethodDescriptor) {
	flags.AddTxFlagsToCmd(cmd)
	req.signer = signerOf(req.message)
	req.bind(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if at := req.position(req.signer); at >= 0 && at < len(args) {
			if err := cmd.Flags().Set(flags.FlagFrom, args[at]); err != nil {
				return err
			}
		}
		clientCtx, err := client.GetClientTxContext(cmd)
		if err != nil {
			return err
		} else if clientCtx.FromAddress.Empty() {
			return errors.New("name the signer with --from")
		}
		msg, err := req.build(cmd, clientCtx, args)
		if err != nil {
			return err
		}
		return clienttx.GenerateOrBroadcastTxCLI(clientCtx, cmd.Flags(), msg)
	}
}
