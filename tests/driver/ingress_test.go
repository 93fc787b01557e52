package driver_test

import (
	"context"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestEachRefusalIsNamed(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.MaxExtensionBytes, g.Ingress.MaxHeightsAhead, g.Ingress.MaxPayerBytes, g.Ingress.MaxPoolBytes = 10_000, 1, 12_000, 25_000
	})
	offer := func(payer *driver.Account, size int, header func(*types.Header), request func(*types.SubmitRequest)) error {
		p := c.Seal(payer, make([]byte, size), 1, header)
		req := p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1))
		request(req)
		_, err := c.Submit(req)
		return err
	}
	same, asIs := func(*types.Header) {}, func(*types.SubmitRequest) {}
	// A request with a cheap fault and a bad signature is refused for the cheap one.
	forged := func(r *types.SubmitRequest) { r.Group.Bundles[0].Signature[0] ^= 1 }
	user := c.Users[0]
	for i, c := range []struct{ got, want error }{
		{offer(user, 1, same, forged), types.ErrBundleSignature},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header.Signature[9] ^= 1 }), types.ErrHeaderSignature},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header.ExpiryHeight++ }), types.ErrTxID},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header = types.Header{} }), types.ErrMalformed},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.VoteHeight = 99 }), types.ErrVoteHeight},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Bundles = slices.Repeat(r.Group.Bundles, 65) }), types.ErrTooLarge},
		{offer(user, 1, func(h *types.Header) { h.BytePrice = "0.001" }, forged), types.ErrPrice},
		{offer(user, 1, func(h *types.Header) { h.ExpiryHeight = 1 }, forged), types.ErrExpiry},
		{offer(user, 1, func(h *types.Header) { h.MaxFee = "1" }, forged), types.ErrFunds},
		{offer(driver.NewAccount("pauper", 0), 1, same, forged), types.ErrFunds},
		{offer(user, 10_000, same, forged), types.ErrTooLarge},
		{offer(user, 9000, same, asIs), nil},
		{offer(user, 9000, same, forged), types.ErrPayerLimit},
		{offer(c.Users[1], 9000, same, asIs), nil},
		{offer(c.Users[2], 9000, same, forged), types.ErrFull},
	} {
		require.ErrorIs(t, c.got, c.want, "case %d", i)
	}
}

func TestThePriceRisesAsRoomFills(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.MaxExtensionBytes, g.Ingress.MaxHeightsAhead, g.Ingress.FullPricePercent = 10_000, 0, 300
	})
	offer := func(price string) error {
		p := c.Seal(c.Users[0], make([]byte, 4000), 1, func(h *types.Header) { h.BytePrice = price })
		_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
		return err
	}
	require.NoError(t, offer("0.01"))
	require.ErrorContains(t, offer("0.01"), "the price is 0.018")
	require.NoError(t, offer("0.02"))
}

// A bundle is public after the first round's precommits, and anyone can submit it again.
func TestAReservationHoldsForEveryRoundOfItsHeight(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
	bundle := driver.Bundle(p, c.Lane(0), 0, 2)
	_, err := c.Submit(p.Request(0, bundle))
	require.NoError(t, err)
	_, firstRound, err := c.At(0).Pool.Offer(c.State().WithBlockHeight(c.Height+1), c.Table(), nil)
	require.NoError(t, err)
	require.Len(t, firstRound, 1)
	height, err := c.Submit(p.Request(c.Height+4, bundle))
	require.NoError(t, err)
	require.Equal(t, c.Height+4, height)
	c.Steps(2)
	require.Equal(t, types.StatusExecuted, c.Receipt(p.ID).Status)
}

func TestAnOmittedBundleIsOfferedAgainAndALandedOneIsNot(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], nil, 4)
	_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
	require.NoError(t, err)
	hostileProposer(c)
	c.Steps(3)
	require.Zero(t, c.Receipt(p.ID).SymbolsHeld)
	c.Select = nil
	for range 3 {
		c.Step()
		require.EqualValues(t, 1, c.Receipt(p.ID).SymbolsHeld)
		for _, vote := range c.Commit.Votes {
			require.Zero(t, rogue.CountSymbols(vote.VoteExtension))
		}
	}
}

func TestAFloodIsRefusedWhileBlocksGoOn(t *testing.T) {
	keyFile := filepath.Join(t.TempDir(), "key.pem")
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.KeyFile, g.Ingress.MaxExtensionBytes, g.Ingress.MaxRequestBytes = keyFile, 5000, 8000
		g.Ingress.MaxPeerRate, g.Ingress.MaxPeerConnections = 50, 4
		g.Options = append(g.Options, baseapp.SetIAVLDisableFastNode(true)) // its lookups race with a commit inside IAVL
	})
	key, err := transport.EnsureKey(keyFile)
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served, pool := make(chan error), c.At(0).Pool
	go func() { served <- pool.Serve(ctx, listener) }()
	defer func() { stop(); require.NoError(t, <-served) }()
	dial := func(key []byte) types.IngressClient {
		conn, err := transport.Dial(listener.Addr().String(), key)
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return types.NewIngressClient(conn)
	}
	door := dial(transport.PublicKey(key))
	request := func(p *parcel.Parcel, height int64) *types.SubmitRequest {
		return p.Request(height, driver.Bundle(p, c.Lane(0), 0, 1))
	}

	honest := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 1)
	acknowledged, err := door.Submit(ctx, request(honest, c.Height+3))
	require.NoError(t, err)
	_, err = door.Submit(ctx, request(c.Seal(c.Users[1], make([]byte, 9000), 1), 0))
	require.ErrorContains(t, err, "larger than max")
	_, err = dial(make([]byte, 32)).Info(ctx, &types.InfoRequest{})
	require.ErrorContains(t, err, transport.ErrWrongKey.Error())

	var flood sync.WaitGroup
	var mu sync.Mutex
	answers := map[string]int{}
	var requests []*types.SubmitRequest
	for range 600 {
		requests = append(requests, request(c.Seal(c.Users[1], make([]byte, 2000), 1, func(h *types.Header) { h.ExpiryHeight += 100 }), 0))
	}
	for _, req := range requests {
		flood.Go(func() {
			res, err := door.Submit(ctx, req)
			mu.Lock()
			defer mu.Unlock()
			switch {
			case status.Code(err) == codes.ResourceExhausted:
				answers["rate"]++
			case err == nil && res.Code == types.ErrFull.ABCICode():
				answers["full"]++
			case err != nil || res.Code != 0:
				t.Errorf("an unexpected answer: %v, %v", res, err)
			}
		})
	}
	c.Steps(4)
	flood.Wait()
	require.Positive(t, answers["rate"])
	require.Positive(t, answers["full"])
	require.Equal(t, acknowledged.VoteHeight+1, c.Receipt(honest.ID).InclusionHeight)

	refused := 0
	for range 6 {
		if _, err := dial(transport.PublicKey(key)).Info(ctx, &types.InfoRequest{}); status.Code(err) == codes.Unavailable {
			refused++
		}
	}
	require.GreaterOrEqual(t, refused, 3)
}
