package control

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"helm-sandbox/internal/apis"
)

const maxHelloBody = 1 << 10

// Options say which pod a Handler is in.
type Options struct {
	// PodUID is the key of the hello's proof, and so is never sent.
	PodUID string
	// KeysDir is where the server's public keys are mounted. It is read at each call, so that keys can rotate.
	KeysDir string
	// Run runs a shell line as the container's user, with the given variables added and its output in the container's
	// log, and returns its exit code. If the context ends first, Run returns and the command keeps running.
	Run func(ctx context.Context, command string, variables map[string]string) (int, error)
	// Sandbox is optional. Without it, the daemon can be neither frozen nor checkpointed.
	Sandbox Sandbox
	// OnAccept is optional. It is told of each request that the server has signed.
	OnAccept func(*http.Request)
	// StallTimeout is optional. It is how long a layer may make no progress.
	StallTimeout time.Duration
}

// Handler serves the paths under apis.ControlPrefix. It needs no token, because it checks the server's signature.
type Handler struct {
	state   *State
	options Options
	// restoring holds a value during a restore, so that a second one waits for it.
	restoring chan struct{}

	mu sync.Mutex
	// nonce changes after each accepted call, so none can be replayed. A stranger's request changes nothing.
	nonce string
}

// NewHandler returns the handler that arms a state.
func NewHandler(state *State, options Options) *Handler {
	return &Handler{state: state, options: options, restoring: make(chan struct{}, 1), nonce: rand.Text()}
}

// refusal is an error with the status that tells the server what to do about it.
type refusal struct {
	status  int
	message string
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status: status, message: fmt.Sprintf(format, args...)}
}

func unknownAction(action string) error {
	return refuse(http.StatusNotImplemented, "this sandbox-init does not know the action %q", action)
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := h.answer(w, r); err != nil {
		status := http.StatusInternalServerError
		if refused, ok := errors.AsType[*refusal](err); ok {
			status = refused.status
		}
		http.Error(w, err.Error(), status)
	}
}

// writeReply sends a whole reply at once, so that it has left even if the daemon is closed next.
func writeReply[T any](w http.ResponseWriter, reply T) error {
	body, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	// If the server has left, it will call again.
	_, _ = w.Write(body)
	_ = http.NewResponseController(w).Flush()
	return nil
}

// answer writes nothing if it returns an error.
func (h *Handler) answer(w http.ResponseWriter, r *http.Request) error {
	if r.Method != http.MethodPost {
		return refuse(http.StatusMethodNotAllowed, "a control call must be a POST")
	}
	if h.options.PodUID == "" {
		return errors.New("the container was not given its pod's UID")
	}
	if r.URL.Path == apis.ControlHelloPath {
		return h.hello(w, r.Body)
	}
	action := strings.TrimPrefix(r.URL.Path, apis.ControlPrefix)
	body, err := h.accept(r, action)
	if err != nil {
		return err
	}
	if h.options.OnAccept != nil {
		h.options.OnAccept(r)
	}
	switch {
	case action == apis.ActionArm:
		return h.arm(w, body)
	case action == apis.ActionRun:
		return h.run(r.Context(), w, body)
	case h.options.Sandbox == nil:
		return unknownAction(action)
	case action == apis.ActionCheckpoint:
		return h.checkpoint(w, r, body)
	case action == apis.ActionRestore:
		return h.restore(w, r, body)
	default:
		return h.order(w, r, action)
	}
}

func (h *Handler) hello(w http.ResponseWriter, body io.Reader) error {
	var hello apis.Hello
	if err := json.NewDecoder(io.LimitReader(body, maxHelloBody)).Decode(&hello); err != nil {
		return refuse(http.StatusBadRequest, "reading the hello: %v", err)
	}
	reply := apis.HelloReply{Nonce: h.currentNonce(), Version: apis.EnvdVersion}
	reply.Proof = reply.ProofFor(h.options.PodUID, hello.Challenge)
	return writeReply(w, reply)
}

// accept returns the body of a call that the server has signed for this pod and its current nonce.
func (h *Handler) accept(r *http.Request, action string) ([]byte, error) {
	call := apis.ControlCall{
		PodUID: h.options.PodUID,
		Nonce:  r.Header.Get(apis.ControlNonceHeader),
		Action: action,
		Digest: r.Header.Get(apis.ControlDigestHeader),
	}
	keys := readKeys(h.options.KeysDir)
	if len(keys) == 0 {
		return nil, refuse(http.StatusUnauthorized, "the server's public keys are not in %s", h.options.KeysDir)
	}
	if !isSigned(call.Message(), r.Header.Values(apis.ControlSignatureHeader), keys) {
		return nil, refuse(http.StatusUnauthorized, "no key in %s has signed the call", h.options.KeysDir)
	}
	staleNonce := refuse(http.StatusConflict, "the nonce has been used; say hello again")
	if call.Nonce != h.currentNonce() {
		return nil, staleNonce
	}
	body, err := readRequest(r, action)
	if err != nil || apis.ControlDigest(body) != call.Digest {
		return nil, refuse(http.StatusBadRequest, "the body is not the one that was signed")
	}
	if !h.spend(call.Nonce) {
		return nil, staleNonce
	}
	return body, nil
}

// readRequest returns what the server has signed. A restore has it in a header, because its body is the layer.
func readRequest(r *http.Request, action string) ([]byte, error) {
	if action == apis.ActionRestore {
		return base64.StdEncoding.DecodeString(r.Header.Get(apis.ControlRequestHeader))
	}
	return io.ReadAll(io.LimitReader(r.Body, apis.MaxControlBody))
}

func (h *Handler) currentNonce() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.nonce
}

// spend replaces the nonce if it is still the given one, and reports whether it was.
func (h *Handler) spend(nonce string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if nonce != h.nonce {
		return false
	}
	h.nonce = rand.Text()
	return true
}

func (h *Handler) arm(w http.ResponseWriter, body []byte) error {
	var request apis.ArmRequest
	if err := json.Unmarshal(body, &request); err != nil || request.Token == "" {
		return refuse(http.StatusBadRequest, "the body must be JSON with a token")
	}
	begin := func() {}
	if h.options.Sandbox != nil {
		begin = h.options.Sandbox.Begin
	}
	changed, err := h.state.admit(request, begin)
	if err != nil {
		return err
	}
	return writeReply(w, apis.ArmReply{Changed: changed})
}

func (h *Handler) run(ctx context.Context, w http.ResponseWriter, body []byte) error {
	var request apis.RunRequest
	if err := json.Unmarshal(body, &request); err != nil {
		return refuse(http.StatusBadRequest, "the body must be JSON with a command")
	}
	if h.options.Run == nil {
		return refuse(http.StatusNotImplemented, "this daemon has no supervisor to run the command")
	}
	exitCode, err := h.options.Run(ctx, request.Command, h.state.Variables())
	if err != nil {
		return err
	}
	return writeReply(w, apis.RunReply{ExitCode: exitCode})
}
