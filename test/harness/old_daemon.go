package harness

import (
	"errors"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

// oldDaemon stands in front of a daemon, and lacks the actions that freeze and thaw.
type oldDaemon struct {
	*http.Server
	behind daemon
}

// Close ends both servers.
func (d oldDaemon) Close() error { return errors.Join(d.Server.Close(), d.behind.Close()) }

// AgeDaemon makes a pod's daemon refuse to freeze and thaw, as one of an earlier release does.
func (s *Stack) AgeDaemon(t testing.TB, pod *corev1.Pod) {
	t.Helper()
	s.withDaemon(t, pod, func(d *podDaemon) {
		d.stop()
		listen := func(port int) net.Listener {
			listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", net.JoinHostPort(d.ip, strconv.Itoa(port)))
			Must(t, err)
			return listener
		}
		front, back := listen(apis.EnvdPort), listen(0)
		routes := http.NewServeMux()
		routes.Handle("/", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: back.Addr().String()}))
		for _, action := range []string{apis.ActionFreeze, apis.ActionThaw} {
			routes.HandleFunc(apis.ControlPrefix+action, func(w http.ResponseWriter, _ *http.Request) {
				http.Error(w, "this sandbox-init does not know the action", http.StatusNotImplemented)
			})
		}
		server := &http.Server{Handler: routes, ReadHeaderTimeout: time.Minute}
		old := oldDaemon{Server: server, behind: d.newDaemon(pod.UID)}
		d.daemon = old
		d.listener = front
		// Both end when they are closed.
		go func() { _ = old.behind.Serve(back) }()
		go func() { _ = old.Serve(front) }()
	})
}
