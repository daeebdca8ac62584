package control

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
)

const (
	// defaultStallTimeout is how long a layer may make no progress before the server is taken for dead.
	defaultStallTimeout = 30 * time.Second
	// maxResultLength keeps the trailer within what the server reads.
	maxResultLength = 1 << 10
)

// checkpoint streams a layer. An error after the first byte can be told only in the trailer.
func (h *Handler) checkpoint(w http.ResponseWriter, r *http.Request, body []byte) error {
	var request apis.CheckpointRequest
	if err := json.Unmarshal(body, &request); err != nil {
		return refuse(http.StatusBadRequest, "the body must be JSON with the volumes")
	}
	if h.state.Token() == "" {
		return refuse(http.StatusPreconditionFailed, "the daemon is not armed, so the container may still lack its files")
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Trailer", apis.ControlResultTrailer)
	layer := &layerWriter{w: w, timeout: h.stallTimeout()}
	err := h.options.Sandbox.Checkpoint(r.Context(), layer, request.Volumes)
	switch {
	case err == nil:
		w.Header().Set(apis.ControlResultTrailer, apis.ControlResultOK)
	case layer.hasBegun:
		w.Header().Set(apis.ControlResultTrailer, fmt.Sprintf("%+.*q", maxResultLength/4, err.Error()))
	default:
		return err
	}
	return nil
}

func (h *Handler) stallTimeout() time.Duration {
	return cmp.Or(h.options.StallTimeout, defaultStallTimeout)
}

// layerWriter fails if the server stops reading, so that a dead server leaves no sandbox frozen.
type layerWriter struct {
	w        http.ResponseWriter
	timeout  time.Duration
	hasBegun bool
}

func (l *layerWriter) Write(p []byte) (int, error) {
	l.hasBegun = true
	// This fails only if there is no connection that could stall.
	_ = http.NewResponseController(l.w).SetWriteDeadline(time.Now().Add(l.timeout))
	return l.w.Write(p)
}

// restore unpacks a layer as it arrives. The daemon cannot be armed until one has matched its digest.
func (h *Handler) restore(w http.ResponseWriter, r *http.Request, signed []byte) error {
	var request apis.RestoreRequest
	if err := json.Unmarshal(signed, &request); err != nil || request.Digest == "" {
		return refuse(http.StatusBadRequest, "the request must be JSON with a digest")
	}
	select {
	case h.restoring <- struct{}{}:
		defer func() { <-h.restoring }()
	case <-r.Context().Done():
		return r.Context().Err()
	}
	isNeeded, err := h.state.beginRestore(request.Digest)
	if err != nil {
		return err
	}
	if isNeeded {
		layer := &layerReader{
			body:       io.LimitReader(r.Body, request.Size),
			connection: http.NewResponseController(w),
			timeout:    h.stallTimeout(),
			hash:       sha256.New(),
			digest:     request.Digest,
		}
		if err := h.options.Sandbox.Restore(r.Context(), layer, request.Volumes); err != nil {
			return err
		}
		h.state.finishRestore()
	}
	return writeReply(w, struct{}{})
}

// layerReader ends in io.EOF only if what it has read has the digest.
type layerReader struct {
	body       io.Reader
	connection *http.ResponseController
	timeout    time.Duration
	hash       hash.Hash
	digest     string
}

func (l *layerReader) Read(p []byte) (int, error) {
	// These fail only if there is no connection that could stall. A deadline left behind would cancel the call.
	_ = l.connection.SetReadDeadline(time.Now().Add(l.timeout))
	n, err := l.body.Read(p)
	if err == nil || errors.Is(err, io.EOF) {
		_ = l.connection.SetReadDeadline(time.Time{})
	}
	l.hash.Write(p[:n])
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	if got := "sha256:" + hex.EncodeToString(l.hash.Sum(nil)); got != l.digest {
		return n, refuse(http.StatusBadRequest, "the layer has the digest %s, and not %s", got, l.digest)
	}
	return n, io.EOF
}
