package forwarder

import (
	"errors"
	"io"
	"net/http"
	"sync/atomic"
)

// requestBody knows whether it has been read to its end.
type requestBody struct {
	io.ReadCloser
	hasEnded atomic.Bool
}

func newRequestBody(r *http.Request) *requestBody {
	body := &requestBody{ReadCloser: r.Body}
	body.hasEnded.Store(r.ContentLength == 0)
	return body
}

func (b *requestBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, io.EOF) {
		b.hasEnded.Store(true)
	}
	return n, err
}

// closeIfUnread makes a reply that starts before the body has ended the last on its connection. In full duplex,
// net/http panics if it reuses a connection whose handler left some of a body unread.
func (b *requestBody) closeIfUnread(reply http.Header) {
	if !b.hasEnded.Load() {
		reply.Set("Connection", "close")
	}
}
