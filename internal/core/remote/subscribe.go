package remote

import (
	"context"
	"net/http"
	"net/url"

	"github.com/gorilla/websocket"
)

const (
	subscribeRequest = `{"jsonrpc": "2.0", "id": 1, "method": "subscribe", "params": {"query": "tm.event='NewBlockHeader'"}}`
	maxEventBytes    = 1 << 20
)

// subscribe calls committed for each block that a node announces, until the connection or ctx ends.
// It returns at once if the node offers no subscription. CometBFT's own client would dial with no
// timeout and reconnect by itself, and neither could be cancelled.
func subscribe(ctx context.Context, address string, committed func(height int64)) {
	target, header, ok := websocketURL(address)
	if !ok {
		return
	}
	dialer := websocket.Dialer{Proxy: http.ProxyFromEnvironment, HandshakeTimeout: timeout}
	conn, response, err := dialer.DialContext(ctx, target, header)
	if response != nil {
		_ = response.Body.Close()
	}
	if err != nil {
		return
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer func() {
		stop()
		_ = conn.Close()
	}()
	conn.SetReadLimit(maxEventBytes)
	if conn.WriteMessage(websocket.TextMessage, []byte(subscribeRequest)) != nil {
		return
	}
	for {
		var message struct {
			Error  *struct{}
			Result struct {
				Data struct {
					Value struct {
						Header struct {
							Height int64 `json:",string"`
						}
					}
				}
			}
		}
		if conn.ReadJSON(&message) != nil || message.Error != nil {
			return
		}
		if height := message.Result.Data.Value.Header.Height; height > 0 {
			committed(height)
		}
	}
}

// websocketURL is false for an address that is not reached over TCP.
func websocketURL(address string) (target string, header http.Header, ok bool) {
	parsed, err := url.Parse(address)
	if err != nil {
		return "", nil, false
	}
	parsed.Scheme, ok = map[string]string{"tcp": "ws", "http": "ws", "https": "wss"}[parsed.Scheme]
	request := http.Request{Header: http.Header{}}
	if password, has := parsed.User.Password(); has {
		request.SetBasicAuth(parsed.User.Username(), password)
	}
	parsed.User = nil
	return parsed.JoinPath("websocket").String(), request.Header, ok
}
