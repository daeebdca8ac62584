package envd

import (
	"context"
	"errors"
	"maps"
	"net/http"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// ErrTaken means that an image's own daemon already has another token, which it keeps until its container ends.
var ErrTaken = errors.New("it was already initialised with another token")

var errNotRunning = errors.New("its container is not running")

// initRequest is the body of E2B's /init. It has no timestamp, from which the daemon would set the node's clock.
type initRequest struct {
	AccessToken    string            `json:"accessToken"`
	EnvVars        map[string]string `json:"envVars,omitempty"`
	DefaultUser    string            `json:"defaultUser,omitempty"`
	DefaultWorkdir string            `json:"defaultWorkdir,omitempty"`
}

// initExternal arms E2B's own daemon.
func initExternal(ctx context.Context, pod *corev1.Pod, settings apis.EnvdSettings, request apis.ArmRequest) error {
	// This daemon cannot show which pod it is in, so only a running container vouches for the address.
	if kube.MainStatus(pod).State.Running == nil {
		return errNotRunning
	}
	variables := map[string]string{}
	maps.Copy(variables, request.ProxyVariables)
	maps.Copy(variables, request.Variables)
	body := manifest.JSON(initRequest{
		AccessToken:    request.Token,
		EnvVars:        variables,
		DefaultUser:    settings.User,
		DefaultWorkdir: settings.Workdir,
	})
	// With the header, a daemon that already has this token accepts it again.
	header := http.Header{apis.EnvdTokenHeader: {request.Token}}
	conn := connect(addressOf(pod))
	defer conn.close()
	err := conn.post(ctx, apis.EnvdInitPath, header, body, nil)

	refused, answered := errors.AsType[*statusError](err)
	if !answered {
		return err
	}
	switch refused.status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusConflict:
		return ErrTaken
	default:
		// Its message is left out, because it may quote the request.
		return &statusError{status: refused.status, message: http.StatusText(refused.status)}
	}
}
