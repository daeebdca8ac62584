package control

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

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
}

// Handler serves the paths under apis.ControlPrefix. It needs no token, because it checks the server's signature.
type Handler struct {
	state   *State
	options Options

	mu sync.Mutex
	// nonce changes after each accepted call, so none can be replayed. A stranger's request changes nothing.
	nonce string
}

// NewHandler returns the handler that arms a state.
func NewHandler(state *State, options Options) *Handler {
	return &Handler{state: state, options: options, nonce: rand.Text()}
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

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply, err := h.answer(r)
	if err != nil {
		status := http.StatusInternalServerError
		if refused, ok := errors.AsType[*refusal](err); ok {
			status = refused.status
		}
		http.Error(w, err.Error(), status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(reply) // If the server has left, it will call again.
}

func (h *Handler) answer(r *http.Request) (any, error) {
	if r.Method != http.MethodPost {
		return nil, refuse(http.StatusMethodNotAllowed, "a control call must be a POST")
	}
	if h.options.PodUID == "" {
		return nil, errors.New("the container was not given its pod's UID")
	}
	if r.URL.Path == apis.ControlHelloPath {
		return h.hello(r.Body)
	}
	action := strings.TrimPrefix(r.URL.Path, apis.ControlPrefix)
	body, err := h.accept(r, action)
	if err != nil {
		return nil, err
	}
	switch action {
	case apis.ActionArm:
		return h.arm(body)
	case apis.ActionRun:
		return h.run(r.Context(), body)
	default:
		return nil, refuse(http.StatusNotImplemented, "this sandbox-init does not know the action %q", action)
	}
}

func (h *Handler) hello(body io.Reader) (apis.HelloReply, error) {
	var hello apis.Hello
	if err := json.NewDecoder(io.LimitReader(body, maxHelloBody)).Decode(&hello); err != nil {
		return apis.HelloReply{}, refuse(http.StatusBadRequest, "reading the hello: %v", err)
	}
	reply := apis.HelloReply{Nonce: h.currentNonce(), Version: apis.EnvdVersion}
	reply.Proof = reply.ProofFor(h.options.PodUID, hello.Challenge)
	return reply, nil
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
	body, err := io.ReadAll(io.LimitReader(r.Body, apis.MaxControlBody))
	if err != nil || apis.ControlDigest(body) != call.Digest {
		return nil, refuse(http.StatusBadRequest, "the body is not the one that was signed")
	}
	if !h.spend(call.Nonce) {
		return nil, staleNonce
	}
	return body, nil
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

func (h *Handler) arm(body []byte) (apis.ArmReply, error) {
	var request apis.ArmRequest
	if err := json.Unmarshal(body, &request); err != nil || request.Token == "" {
		return apis.ArmReply{}, refuse(http.StatusBadRequest, "the body must be JSON with a token")
	}
	changed := h.state.Arm(request.Token, request.Variables)
	return apis.ArmReply{Changed: changed}, nil
}

func (h *Handler) run(ctx context.Context, body []byte) (apis.RunReply, error) {
	var request apis.RunRequest
	if err := json.Unmarshal(body, &request); err != nil {
		return apis.RunReply{}, refuse(http.StatusBadRequest, "the body must be JSON with a command")
	}
	if h.options.Run == nil {
		return apis.RunReply{}, refuse(http.StatusNotImplemented, "this daemon has no supervisor to run the command")
	}
	exitCode, err := h.options.Run(ctx, request.Command, h.state.Variables())
	return apis.RunReply{ExitCode: exitCode}, err
}
