package bench

import (
	"net"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// served is a driven chain on which each validator has registered its real ingress, on loopback.
type served struct {
	*driver.Chain
	key       []byte
	addresses map[*driver.Validator]string
}

func serve(b *testing.B) served {
	keyFile := filepath.Join(b.TempDir(), "key.pem")
	key, err := transport.EnsureKey(keyFile)
	require.NoError(b, err)
	c := driver.New(b, powers(b), func(g *driver.Genesis) { g.Ingress.KeyFile = keyFile })
	s := served{c, transport.PublicKey(key), map[*driver.Validator]string{}}
	var registrations [][]byte
	for _, v := range c.Validators {
		listener, err := new(net.ListenConfig).Listen(b.Context(), "tcp", "127.0.0.1:0")
		require.NoError(b, err)
		ended := make(chan error)
		go labelled("ingress", func() { ended <- v.Pool.Serve(b.Context(), listener) })
		b.Cleanup(func() { require.NoError(b, <-ended) })
		s.addresses[v] = listener.Addr().String()
		registration := &types.MsgRegisterIngress{Operator: v.Address(), Address: s.addresses[v], TlsKey: s.key}
		registrations = append(registrations, c.Tx(v.Operator, registration))
	}
	c.Succeed(registrations...)
	c.Steps(2)
	return s
}
