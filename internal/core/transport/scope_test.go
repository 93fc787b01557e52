package transport

import (
	"fmt"
	"net"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestAnAddressIsDialledOnlyWithinTheScope(t *testing.T) {
	for host, scope := range map[string]Scope{
		"203.0.113.7": Public, "[2001:db8::1]": Public, "ingress.example.com": Public,
		"127.0.0.1": Private, "localhost": Private, "[::1]": Private, "0.0.0.0": Private, "10.1.2.3": Private,
		"[::ffff:192.168.0.1]": Private, "[fd00::1]": Private, "100.64.0.1": Private,
		"169.254.1.1": Any, "[fe80::1]": Any, "224.0.0.1": Any,
	} {
		require.NoError(t, scope.check(host+":26670"), host)
		if scope > Public {
			require.ErrorIs(t, (scope - 1).check(host+":26670"), ErrScope, host)
		}
	}
}

func TestANodesAddressSetsTheScope(t *testing.T) {
	for address, scope := range map[string]Scope{
		"": Private, "unix:///run/node.sock": Private, "tcp://localhost:26657": Private, "http://10.0.0.5": Private, "https://user:word@203.0.113.7:443/rpc": Public,
	} {
		require.Equal(t, scope, ScopeOfNode(t.Context(), address), address)
	}
}

// DialWithin would refuse this name at once. Its dialer must refuse any other name that leads here too.
func TestANameThatResolvesToLoopbackIsNotDialled(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	address := fmt.Sprint("localhost:", listener.Addr().(*net.TCPAddr).Port)
	conn, err := grpc.NewClient("passthrough:///"+address, append(Public.dialOptions(address), grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	require.NoError(t, err)
	defer conn.Close()
	_, err = types.NewIngressClient(conn).Info(t.Context(), &types.InfoRequest{})
	require.ErrorContains(t, err, ErrScope.Error())
}
