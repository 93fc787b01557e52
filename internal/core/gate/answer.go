package gate

import (
	"bytes"
	"maps"
	"net/http"
)

// answer is a response that is kept in memory until it is whole.
type answer struct {
	// sent is the header as it stood when the status was written. What is set later is a trailer.
	header, sent http.Header
	status       int
	body         bytes.Buffer
}

func (a *answer) Header() http.Header { return a.header }

func (a *answer) WriteHeader(status int) {
	if a.sent == nil {
		a.status, a.sent = status, a.header.Clone()
	}
}

func (a *answer) Write(data []byte) (int, error) {
	a.WriteHeader(http.StatusOK)
	return a.body.Write(data)
}

// Flush is required by gRPC.
func (a *answer) Flush() { a.WriteHeader(http.StatusOK) }

func (a *answer) send(w http.ResponseWriter) {
	a.WriteHeader(http.StatusOK)
	maps.Copy(w.Header(), a.sent)
	w.WriteHeader(a.status)
	_, _ = a.body.WriteTo(w) // a peer that has gone needs no answer
	maps.Copy(w.Header(), a.header)
}
