package files

import (
	"encoding/json"
	"errors"
	"net/http"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/envd/account"
)

// statuses gives the status of each code that the /files routes tell apart. Any other failure is a 500.
var statuses = map[connect.Code]int{
	connect.CodeInvalidArgument:   http.StatusBadRequest,
	connect.CodeUnauthenticated:   http.StatusUnauthorized,
	connect.CodeNotFound:          http.StatusNotFound,
	connect.CodeResourceExhausted: http.StatusInsufficientStorage,
}

// queryUser returns the user that a request for /files names in its query.
func (s *Service) queryUser(r *http.Request) (account.User, error) {
	return s.lookupUser(r.URL.Query().Get(apis.LinkUserParameter))
}

func (s *Service) lookupUser(name string) (account.User, error) {
	user, err := s.accounts.Lookup(name)
	if err != nil {
		return account.User{}, connect.NewError(connect.CodeUnauthenticated, err)
	}
	return user, nil
}

func writeError(w http.ResponseWriter, err error) {
	status, ok := statuses[connect.CodeOf(err)]
	if !ok {
		status = http.StatusInternalServerError
	}
	message := err.Error()
	if coded, ok := errors.AsType[*connect.Error](err); ok {
		message = coded.Message()
	}
	writeStatus(w, status, message)
}

func writeStatus(w http.ResponseWriter, status int, message string) {
	writeJSON(w, status, struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
	}{status, message})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // It fails only if the client has left.
}
