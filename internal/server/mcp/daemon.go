package mcp

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// daemonURL is never dialled, since the transport chooses the address.
	daemonURL = "http://daemon.invalid"
	// These bound what is read from a daemon, whose place the sandbox's user may have taken.
	maxMessageBytes = 1 << 20
	maxErrorBytes   = 4 << 10
)

// daemonRef is the arguments that the tools for commands and files share.
type daemonRef struct {
	sandboxRef
	User string `json:"user,omitempty" jsonschema:"The account to act as. The default is the template's."`
}

// daemon is a client of one sandbox's daemon, which acts as one user.
type daemon struct {
	transport http.RoundTripper
	user      string
	processes processpb.ProcessClient
	files     filesystempb.FilesystemClient
}

func (b *Backend) openDaemon(ctx context.Context, c *call, ref daemonRef) (*daemon, error) {
	found, err := b.findSandbox(ctx, c, ref.sandboxRef)
	if err != nil {
		return nil, err
	}
	if !found.HasDaemon() {
		return nil, inputErrorf("sandbox %s has no daemon for commands and files; "+
			"create one from a template that list_templates shows with hasDaemon", finding.Quote(ref.Sandbox))
	}
	if found.IsPaused() && !found.ResumesOnTraffic() {
		return nil, inputErrorf("sandbox %s is %s; %s", finding.Quote(ref.Sandbox), found.Status, sandboxes.HintResume)
	}
	transport, err := b.Daemon(ctx, found)
	if err != nil {
		return nil, err
	}
	return newDaemon(transport, ref.User), nil
}

func newDaemon(transport http.RoundTripper, user string) *daemon {
	d := &daemon{transport: transport, user: user}
	options := connect.WithClientOptions(
		connect.WithReadMaxBytes(maxMessageBytes),
		connect.WithCodec(boundedCodec{}),
		connect.WithAcceptCompression("gzip", nil, nil), // The pod is near, so compression would only cost CPU.
	)
	d.processes = processpb.NewProcessClient(d, daemonURL, options)
	d.files = filesystempb.NewFilesystemClient(d, daemonURL, options)
	return d
}

// Do sends a request as the user. Unlike an http.Client, it follows no redirect that the sandbox answers with.
func (d *daemon) Do(request *http.Request) (*http.Response, error) {
	if d.user != "" {
		request.Header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(d.user+":")))
	}
	return d.transport.RoundTrip(request)
}

func (d *daemon) fileURL(path string) string {
	query := url.Values{"path": {path}}
	if d.user != "" {
		query.Set("username", d.user)
	}
	return daemonURL + apis.EnvdFilesPath + "?" + query.Encode()
}

// download reads at most limit bytes of a file, from an offset.
func (d *daemon) download(ctx context.Context, path string, offset, limit int64) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, d.fileURL(path), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept-Encoding", "identity")
	if offset > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	response, err := d.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusPartialContent:
	case http.StatusOK:
		// A file of unknown size, such as one in /proc, comes whole.
		if _, err := io.CopyN(io.Discard, response.Body, offset); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	case http.StatusRequestedRangeNotSatisfiable:
		return nil, inputErrorf("the file ends before the offset %d", offset)
	default:
		return nil, httpError(response)
	}
	return io.ReadAll(io.LimitReader(response.Body, limit))
}

func (d *daemon) upload(ctx context.Context, path string, data []byte) error {
	// Every version of E2B's own daemon takes a form, and only the later ones take a plain body.
	var form bytes.Buffer
	contentType, err := writeForm(&form, data)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, d.fileURL(path), &form)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", contentType)
	response, err := d.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return httpError(response)
	}
	return nil
}

func writeForm(w io.Writer, data []byte) (contentType string, err error) {
	form := multipart.NewWriter(w)
	file, err := form.CreateFormFile("file", "file") // The path in the query overrides this name.
	if err != nil {
		return "", err
	}
	if _, err := file.Write(data); err != nil {
		return "", err
	}
	return form.FormDataContentType(), form.Close()
}
