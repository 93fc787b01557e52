package gate

import (
	"testing"

	"github.com/stretchr/testify/require"
)

type closer struct{ closed bool }

func (c *closer) Close() error {
	c.closed = true
	return nil
}

func TestAPeerIsAnIPv4AddressOrAnIPv6Network(t *testing.T) {
	require.Equal(t, peerOf("192.0.2.1:1"), peerOf("[::ffff:192.0.2.1]:2"))
	require.NotEqual(t, peerOf("192.0.2.1:1"), peerOf("192.0.2.2:1"))
	require.Equal(t, peerOf("[2001:db8::1]:1"), peerOf("[2001:db8::ffff:2]:1"))
	require.NotEqual(t, peerOf("[2001:db8::1]:1"), peerOf("[2001:db8:0:1::1]:1"))
}

func TestANewcomerTakesTheOldestSlotOfTheHeaviestPeer(t *testing.T) {
	q := newQuota(3, 2)
	light, heavy, newcomer := peerOf("192.0.2.1:1"), peerOf("192.0.2.2:1"), peerOf("192.0.2.3:1")
	var conns [4]closer
	require.NotNil(t, q.take(light, &conns[0]))
	evicted := q.take(heavy, &conns[1])
	require.NotNil(t, q.take(heavy, &conns[2]))
	require.Nil(t, q.take(heavy, &closer{}), "it is at its own limit")

	release := q.take(newcomer, &conns[3])
	require.Equal(t, [4]closer{1: {closed: true}}, conns)
	require.Nil(t, q.take(heavy, &closer{}), "no peer holds more than it does")

	evicted()
	release()
	release()
	require.Equal(t, map[peer]int{light: 1, heavy: 1}, q.held)
}
