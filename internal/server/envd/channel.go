package envd

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

const (
	dialTimeout  = time.Second
	helloTimeout = 10 * time.Second
	// continueTimeout is how long a layer is held back for a daemon that is busy with the same one from another caller.
	continueTimeout = time.Hour
	// maxReply bounds what is read from a daemon, whose place the sandbox's user may have taken.
	maxReply = 4 << 10
	// maxNonceRaces is how often a call starts again because another replica's call came first.
	maxNonceRaces = 8
)

var (
	// ErrArmed is in the error of a restore that came after the arming, when the files are the user's.
	ErrArmed = errors.New("the daemon is armed already")
	// ErrUnsupported is in the error of a call to a daemon of an earlier release, which lacks the action.
	ErrUnsupported = errors.New("the sandbox's daemon is too old for this")
)

var errWrongPod = errors.New("what answers at the pod's address is not that pod's daemon")

// statusError is a daemon's refusal.
type statusError struct {
	status  int
	message string
}

func (e *statusError) Error() string {
	return fmt.Sprintf("the daemon answered %d: %q", e.status, e.message)
}

// Is matches the errors that stand for a status.
func (e *statusError) Is(target error) bool {
	return target == ErrArmed && e.status == http.StatusLocked ||
		target == ErrUnsupported && e.status == http.StatusNotImplemented
}

func hasStatus(err error, status int) bool {
	refused, ok := errors.AsType[*statusError](err)
	return ok && refused.status == status
}

// connection is a short-lived HTTP client of one daemon. It is not pooled, because a pod's address passes to others.
type connection struct {
	address   string
	transport *http.Transport
}

func connect(address string) connection {
	dialer := &net.Dialer{Timeout: dialTimeout}
	transport := &http.Transport{
		DialContext:            dialer.DialContext,
		MaxResponseHeaderBytes: maxReply,
		ExpectContinueTimeout:  continueTimeout,
		// A daemon must not make the server inflate anything.
		DisableCompression: true,
	}
	return connection{address: address, transport: transport}
}

func (c connection) close() { c.transport.CloseIdleConnections() }

func (c connection) post(ctx context.Context, path string, header http.Header, body []byte, reply any) error {
	return c.send(ctx, http.MethodPost, path, header, body, reply)
}

// send makes one request, and decodes the answer into reply unless that is nil.
func (c connection) send(ctx context.Context, method, path string, header http.Header, body []byte, reply any) error {
	request, err := c.newRequest(ctx, method, path, header, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := c.do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	if err != nil || reply == nil {
		return err
	}
	return json.Unmarshal(text, reply)
}

func (c connection) newRequest(
	ctx context.Context, method, path string, header http.Header, body io.Reader,
) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+c.address+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	maps.Copy(request.Header, header)
	return request, nil
}

// do returns a refusal as a *statusError. It follows no redirect.
func (c connection) do(request *http.Request) (*http.Response, error) {
	response, err := c.transport.RoundTrip(request)
	if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return response, err
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxReply)) // The status says enough.
	return nil, &statusError{status: response.StatusCode, message: strings.TrimSpace(string(text))}
}

func addressOf(pod *corev1.Pod) string {
	return net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(apis.EnvdPort))
}

// channel is the server's end of the control channel to one pod.
type channel struct {
	address string
	podUID  string
	keys    []ed25519.PrivateKey
}

func (a *Armer) channelTo(pod *corev1.Pod) channel {
	return channel{address: addressOf(pod), podUID: string(pod.UID), keys: a.keys.current(a.Signer)}
}

// call makes one signed call, with JSON both ways.
func (c channel) call(ctx context.Context, action string, request, reply any) error {
	body := manifest.JSON(request)
	return c.signed(ctx, action, body, func(conn connection, header http.Header) error {
		return conn.post(ctx, apis.ControlPrefix+action, header, body, reply)
	})
}

// signed calls send with the headers that sign a request, but only after the daemon has shown which pod it is in.
func (c channel) signed(
	ctx context.Context, action string, request []byte, send func(connection, http.Header) error,
) error {
	conn := connect(c.address)
	defer conn.close()
	for races := 0; ; races++ {
		nonce, err := c.hello(ctx, conn)
		if err != nil {
			return err
		}
		call := apis.ControlCall{PodUID: c.podUID, Nonce: nonce, Action: action, Digest: apis.ControlDigest(request)}
		err = send(conn, c.sign(call))
		if !hasStatus(err, http.StatusConflict) || races == maxNonceRaces {
			return err
		}
	}
}

// hello returns the daemon's nonce, if the daemon is the right pod's.
func (c channel) hello(ctx context.Context, conn connection) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	hello := apis.Hello{Challenge: rand.Text()}
	var reply apis.HelloReply
	if err := conn.post(ctx, apis.ControlHelloPath, nil, manifest.JSON(hello), &reply); err != nil {
		return "", err
	}
	if !hmac.Equal([]byte(reply.Proof), []byte(reply.ProofFor(c.podUID, hello.Challenge))) {
		return "", errWrongPod
	}
	return reply.Nonce, nil
}

func (c channel) sign(call apis.ControlCall) http.Header {
	header := http.Header{}
	header.Set(apis.ControlNonceHeader, call.Nonce)
	header.Set(apis.ControlDigestHeader, call.Digest)
	for _, key := range c.keys {
		header.Add(apis.ControlSignatureHeader, base64.StdEncoding.EncodeToString(ed25519.Sign(key, call.Message())))
	}
	return header
}
