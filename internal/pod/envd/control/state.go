// Package control takes the server's signed calls, and holds the token and the variables that they bring.
package control

import (
	"crypto/subtle"
	"maps"
	"sync"
)

// State is what the server has told the daemon. It is kept in memory only, so a new container starts unarmed.
type State struct {
	mu        sync.RWMutex
	token     string
	variables map[string]string
	armed     chan struct{}
}

// NewState returns the state of a daemon that obeys nobody.
func NewState() *State { return &State{armed: make(chan struct{})} }

// Arm sets the token, which must not be empty, and reports whether it differs from the one before. Only the first call
// sets the variables, because processes may have started with them since.
func (s *State) Arm(token string, variables map[string]string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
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
	maps.Copy(variables, s.variables)
	return variables
}
