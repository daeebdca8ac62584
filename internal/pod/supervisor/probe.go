package supervisor

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
)

// check is one process's readiness.
type check struct {
	name  string
	ready atomic.Bool
}

// ServeHTTP answers the kubelet's readiness probe.
func (s *supervisor) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	for _, c := range s.checks {
		if !c.ready.Load() {
			http.Error(w, c.name+" is not ready", http.StatusServiceUnavailable)
			return
		}
	}
}

func seconds(n, fallback int) time.Duration { return time.Duration(cmp.Or(n, fallback)) * time.Second }

// watch runs a process's probes: the startup probe until it passes, and then the other two.
func (s *supervisor) watch(p apis.Process) {
	c := &check{name: p.Name}
	s.checks = append(s.checks, c)
	fatal := func(kind string, probe *apis.Probe, threshold int, untilPassed bool) {
		failures := 0
		s.repeat(p, probe, func(err error) bool {
			if failures++; err == nil {
				failures = 0
			} else if failures >= cmp.Or(probe.FailureThreshold, threshold) {
				s.end(1, fmt.Errorf("the %s probe of %s failed: %w", kind, p.Name, err))
			}
			return err != nil || !untilPassed
		})
	}
	go func() {
		fatal("startup", p.Probes.Startup, 600, true)
		go fatal("liveness", p.Probes.Liveness, 3, false)
		s.repeat(p, p.Probes.Readiness, func(err error) bool {
			c.ready.Store(err == nil)
			return true
		})
	}()
}

// repeat probes for as long as heed asks for more. A process that ends takes the container with it,
// so a probe of the process itself, like none, passes once and for all.
func (s *supervisor) repeat(p apis.Process, probe *apis.Probe, heed func(error) (more bool)) {
	if probe != nil {
		time.Sleep(seconds(probe.InitialDelaySeconds, 0))
	}
	if probe == nil || probe.Process != nil {
		heed(nil)
		return
	}
	for heed(s.probe(p, probe)) {
		time.Sleep(seconds(probe.PeriodSeconds, 1))
	}
}

func (s *supervisor) probe(p apis.Process, probe *apis.Probe) error {
	ctx, cancel := context.WithTimeout(context.Background(), seconds(probe.TimeoutSeconds, 1))
	defer cancel()
	switch {
	case probe.Exec != nil:
		p.Command = probe.Exec.Command
		return s.exec(ctx, p)
	case probe.HTTPGet != nil:
		return get(ctx, probe.HTTPGet)
	}
	conn, err := (&net.Dialer{}).DialContext(ctx, "tcp", address(probe.TCPSocket.Host, probe.TCPSocket.Port))
	if err != nil {
		return err
	}
	return conn.Close()
}

func address(host string, port int) string {
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), strconv.Itoa(port))
}

func (s *supervisor) exec(ctx context.Context, p apis.Process) error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	c, err := s.start(p, null, null, null)
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		c.signal(syscall.SIGKILL)
		return ctx.Err()
	case <-c.done:
	}
	if c.code != 0 {
		return fmt.Errorf("exit code %d", c.code)
	}
	return nil
}

// As the kubelet's probes do, this one takes any certificate.
var transport = &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}

func get(ctx context.Context, g *apis.HTTPGetProbe) error {
	url := strings.ToLower(cmp.Or(g.Scheme, "http")) + "://" + address(g.Host, g.Port) + "/" + strings.TrimPrefix(g.Path, "/")
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	for _, header := range g.Headers {
		request.Header.Add(header.Name, header.Value)
	}
	request.Host = request.Header.Get("Host")
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("status %s", response.Status)
	}
	return nil
}
