package supervisor

import (
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/reaper"
)

func portOf(listener net.Listener) int {
	return int(netip.MustParseAddrPort(listener.Addr().String()).Port())
}

func TestNetworkProbesPassAsTheKubeletsDo(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/ok", func(http.ResponseWriter, *http.Request) {})
	mux.Handle("/moved", http.RedirectHandler("/absent", http.StatusFound))
	mux.HandleFunc("app.example.com/private", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Key") != "k" {
			w.WriteHeader(http.StatusBadRequest)
		}
	})
	plain := httptest.NewServer(mux)
	defer plain.Close()
	secure := httptest.NewTLSServer(mux)
	defer secure.Close()
	closed := listen(t)
	must(t, closed.Close())

	get := func(path string, headers ...apis.HTTPHeader) apis.Probe {
		return apis.Probe{HTTPGet: &apis.HTTPGetProbe{Port: portOf(plain.Listener), Path: path, Headers: headers}}
	}
	host := apis.HTTPHeader{Name: "Host", Value: "app.example.com"}
	overTLS := &apis.HTTPGetProbe{Port: portOf(secure.Listener), Path: "/ok", Scheme: "HTTPS"}
	for _, tc := range []struct {
		name   string
		probe  apis.Probe
		passes bool
	}{
		{"a path without a slash", get("ok"), true},
		{"a redirect", get("/moved"), true},
		{"status 400", get("/private", host), false},
		{"headers", get("/private", host, apis.HTTPHeader{Name: "X-Key", Value: "k"}), true},
		{"an unknown certificate", apis.Probe{HTTPGet: overTLS}, true},
		{"an open port", apis.Probe{TCPSocket: &apis.TCPSocketProbe{Port: portOf(plain.Listener)}}, true},
		{"a closed port", apis.Probe{TCPSocket: &apis.TCPSocketProbe{Port: portOf(closed)}}, false},
	} {
		tc.probe.TimeoutSeconds = 60
		if err := new(prober).probeOnce(&tc.probe); (err == nil) != tc.passes {
			t.Errorf("%s: got %v", tc.name, err)
		}
	}
}

// scriptedProbe returns a probe that gets the given statuses in turn, and then 200. It counts its requests.
func scriptedProbe(t *testing.T, threshold int, statuses ...int) (*apis.Probe, *atomic.Int64) {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if n := int(requests.Add(1)); n <= len(statuses) {
			w.WriteHeader(statuses[n-1])
		}
	}))
	t.Cleanup(server.Close)
	return &apis.Probe{
		HTTPGet:          &apis.HTTPGetProbe{Port: portOf(server.Listener)},
		FailureThreshold: threshold,
		TimeoutSeconds:   60,
		PeriodSeconds:    -1, // A negative period is no wait at all.
	}, &requests
}

func TestOnlyFailuresInARowFailTheLivenessProbe(t *testing.T) {
	probe, requests := scriptedProbe(t, 0, 500, 500, 200, 500, 500, 503, 500)
	var got error
	p := &prober{
		reaper:  &reaper.Reaper{},
		process: apis.Process{Name: "p", Probes: apis.Probes{Liveness: probe}},
		fail:    func(err error) { got = err },
	}
	p.watchLiveness()
	const want = "the liveness probe of p failed: status 503 Service Unavailable"
	if got == nil || got.Error() != want || requests.Load() != 6 {
		t.Errorf("got %v after %d requests", got, requests.Load())
	}
}

func TestTheStartupProbeRunsUntilItPassesOrReachesItsThreshold(t *testing.T) {
	for _, tc := range []struct {
		threshold int
		requests  int64
		passes    bool
	}{
		{threshold: 0, requests: 5, passes: true},
		{threshold: 5, requests: 5, passes: true},
		{threshold: 4, requests: 4, passes: false},
	} {
		probe, requests := scriptedProbe(t, tc.threshold, 500, 500, 500, 500)
		p := &prober{reaper: &reaper.Reaper{}, process: apis.Process{Probes: apis.Probes{Startup: probe}}}
		if err := p.awaitStartup(); (err == nil) != tc.passes || requests.Load() != tc.requests {
			t.Errorf("%+v: got %v after %d requests", tc, err, requests.Load())
		}
	}
}
