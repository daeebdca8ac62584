// Package control takes the server's signed calls, and holds the token and the variables that they bring.
package control

import (
	"crypto/subtle"
	"maps"
	"net/http"
	"sync"

	"helm-sandbox/internal/apis"
)

// State is what the server has told the daemon. It is kept in memory only, so a new container starts unarmed.
type State struct {
	mu        sync.RWMutex
	token     string
	variables map[string]string
	// proxyVariables follow the sandbox's network rules, which can change.
	proxyVariables map[string]string
	armed          chan struct{}

	// layer is the digest of the one layer that this container has begun to restore.
	layer      string
	isRestored bool

	awaitRelease bool
	terminating  bool
	released     chan struct{}
	releaseOnce  sync.Once
}

// NewState returns the state of a daemon that obeys nobody.
func NewState() *State { return &State{armed: make(chan struct{}), released: make(chan struct{})} }

// Arm sets the token, which must not be empty, and reports whether it differs from the one before. Only the first call
// sets the variables, because processes may have started with them since.
func (s *State) Arm(token string, variables map[string]string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.setToken(token, variables)
}

// admit is Arm for the server's request. It calls begin before a first arming takes effect.
func (s *State) admit(request apis.ArmRequest, begin func()) (changed bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.layer != "" && !s.isRestored {
		return false, refuse(http.StatusPreconditionFailed, "the container has only a part of the layer %s", s.layer)
	}
	if s.token == "" {
		begin()
	}
	s.awaitRelease = request.AwaitRelease
	s.proxyVariables = request.ProxyVariables
	return s.setToken(request.Token, request.Variables), nil
}

func (s *State) setToken(token string, variables map[string]string) bool {
	previous := s.token
	s.token = token
	if previous == "" {
		s.variables = maps.Clone(variables)
		close(s.armed)
	}
	return token != previous
}

// Armed returns a channel that is closed at the first arming.
func (s *State) Armed() <-chan struct{} { return s.armed }

// Token returns the sandbox's token, or "" until the daemon is armed.
func (s *State) Token() string {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.token
}

// Accepts reports whether a token is the sandbox's. An unarmed daemon accepts none.
func (s *State) Accepts(token string) bool {
	own := s.Token()
	return own != "" && subtle.ConstantTimeCompare([]byte(own), []byte(token)) == 1
}

// Variables returns a copy of the variables that came with the token. It is never nil.
func (s *State) Variables() map[string]string {
	s.mu.RLock()
	defer s.mu.RUnlock()
	variables := make(map[string]string, len(s.variables))
	maps.Copy(variables, s.proxyVariables)
	maps.Copy(variables, s.variables)
	return variables
}

// beginRestore reports whether a layer has yet to be restored. If so, no arming is admitted before finishRestore.
func (s *State) beginRestore(digest string) (isNeeded bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.layer == digest && s.isRestored:
		return false, nil
	case s.token != "":
		return false, refuse(http.StatusLocked, "the daemon is armed, so its files are no longer replaced")
	case s.layer != "" && s.layer != digest:
		// A layer holds the changes to the image, and cannot undo another's.
		return false, refuse(http.StatusPreconditionFailed, "the container has the layer %s; use a new pod", s.layer)
	}
	s.layer = digest
	return true, nil
}

func (s *State) finishRestore() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isRestored = true
}

// Terminate records that the container has been told to end.
func (s *State) Terminate() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.terminating = true
}

// AwaitsRelease reports whether a shutdown must wait for Released.
func (s *State) AwaitsRelease() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	select {
	case <-s.released:
		return false
	default:
		return s.awaitRelease
	}
}

// Released returns a channel that is closed when the server no longer needs the container's files.
func (s *State) Released() <-chan struct{} { return s.released }

func (s *State) release() { s.releaseOnce.Do(func() { close(s.released) }) }

func (s *State) report() apis.DaemonState {
	s.mu.RLock()
	defer s.mu.RUnlock()
	state := apis.DaemonState{Armed: s.token != "", Terminating: s.terminating}
	if s.isRestored {
		state.Restored = s.layer
	}
	return state
}
