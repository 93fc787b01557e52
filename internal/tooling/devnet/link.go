package devnet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"time"
)

// maxChunks bounds what one direction of a link holds, at 32 KiB a chunk.
const maxChunks = 256

// Link forwards the connections of a listener to an address, as if they were a round trip apart, until ctx ends.
// Opening a connection takes a round trip too, as TCP's handshake does.
func Link(ctx context.Context, listener net.Listener, target string, roundTrip time.Duration) {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		go forward(ctx, near, target, roundTrip)
	}
}

func forward(ctx context.Context, near net.Conn, target string, roundTrip time.Duration) {
	opened := time.Now().Add(roundTrip)
	defer near.Close()
	far, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	defer far.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
		go func() {
			defer cancel()
			delay(ctx, ends[0], ends[1], opened, roundTrip/2)
		}()
	}
	<-ctx.Done()
}

// delay copies each chunk of one direction some time after it came, and none before the connection has opened.
func delay(ctx context.Context, from io.Reader, to io.Writer, opened time.Time, oneWay time.Duration) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	chunks := make(chan chunk, maxChunks)
	go func() {
		defer close(chunks)
		buffer := make([]byte, 32<<10)
		for {
			count, err := from.Read(buffer)
			if err != nil {
				return
			}
			select {
			case chunks <- chunk{bytes.Clone(buffer[:count]), time.Now().Add(max(time.Until(opened), 0) + oneWay)}:
			case <-ctx.Done():
				return
			}
		}
	}()
	for next := range chunks {
		time.Sleep(time.Until(next.due))
		if _, err := to.Write(next.data); err != nil {
			return
		}
	}
}

// delayed are the services that are reached over the wide network.
var delayed = []Service{RPC, P2P, Ingress}

// listenAddress is where validator i's own process listens for a service. On a wide network a link stands
// at the service's usual address, and the process's ports follow those of all validators.
func (n Network) listenAddress(i int, service Service) string {
	at := slices.Index(delayed, service)
	if n.RoundTrip == 0 || at < 0 {
		return n.Address(i, service)
	}
	return fmt.Sprintf("127.0.0.1:%d", n.BasePort+n.Validators*PortsPerNode+i*len(delayed)+at)
}

// Ports is how many the network takes, from BasePort on.
func (n Network) Ports() int {
	if n.RoundTrip == 0 {
		return n.Validators * PortsPerNode
	}
	return n.Validators * (PortsPerNode + len(delayed))
}

// OpenLinks puts the round trip in front of each validator, until ctx ends.
func (n Network) OpenLinks(ctx context.Context) error {
	if n.RoundTrip == 0 {
		return nil
	}
	for i := range n.Validators {
		for _, service := range delayed {
			listener, err := new(net.ListenConfig).Listen(ctx, "tcp", n.Address(i, service))
			if err != nil {
				return err
			}
			go Link(ctx, listener, n.listenAddress(i, service), n.RoundTrip)
		}
	}
	return nil
}
