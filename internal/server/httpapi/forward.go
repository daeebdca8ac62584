package httpapi

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

// accessTo is the statement that a sandbox's token signs. With the UID, no token outlives its sandbox.
func accessTo(s *sandboxes.Sandbox) []string { return []string{"access", string(s.Object.UID)} }

// destination returns the sandbox that a request is for, by its headers or a host of the form <port>-<ID>.domain.
func destination(r *http.Request) (id, port string) {
	if id = r.Header.Get("E2b-Sandbox-Id"); id != "" {
		return id, r.Header.Get("E2b-Sandbox-Port")
	}
	label, _, _ := strings.Cut(r.Host, ".")
	if port, id, _ = strings.Cut(label, "-"); sandbox.IsID(id) {
		return id, port
	}
	return "", ""
}

func (s *Server) forwarder() func(w http.ResponseWriter, r *http.Request, id, port string) {
	transport := &http.Transport{
		DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext, DisableCompression: true,
		MaxIdleConns: 500, MaxIdleConnsPerHost: 8, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: 64 << 10,
	}
	return func(w http.ResponseWriter, r *http.Request, id, port string) {
		address, err := s.address(r, id, port)
		if err != nil {
			e2b.refuse(w, r, err)
			return
		}
		_ = http.NewResponseController(w).EnableFullDuplex() // Our server supports it.
		(&httputil.ReverseProxy{
			Transport: transport, FlushInterval: -1,
			Rewrite: func(p *httputil.ProxyRequest) {
				p.SetURL(&url.URL{Scheme: "http", Host: address})
				p.SetXForwarded()
				s.dropCredentials(p.Out)
			},
			ErrorHandler: func(w http.ResponseWriter, r *http.Request, _ error) {
				e2b.refuse(w, r, fail(http.StatusBadGateway, "the sandbox does not answer on that port"))
			},
		}).ServeHTTP(w, r)
	}
}

// dropCredentials keeps ours from the code in the sandbox. Any other Authorization is for that code.
func (s *Server) dropCredentials(r *http.Request) {
	for _, name := range []string{"X-API-Key", "X-Access-Token", "E2b-Traffic-Access-Token"} {
		r.Header.Del(name)
	}
	if _, ours := s.Keys.Find(keyOf(r)); ours {
		r.Header.Del("Authorization")
	}
}

// address returns where a request may go: a port of the sandbox's own pod. Nothing else in the request has a say.
func (s *Server) address(r *http.Request, id, port string) (address string, err error) {
	caller, known := s.Keys.Find(keyOf(r))
	token := cmp.Or(r.Header.Get("X-Access-Token"), r.Header.Get("E2b-Traffic-Access-Token"))
	if !known && token == "" {
		return "", errNoToken
	}
	if n, err := strconv.ParseUint(cmp.Or(port, "1"), 10, 16); err != nil || n == 0 {
		return "", fail(http.StatusBadRequest, "E2b-Sandbox-Port must be a number from 1 to 65535")
	}
	view := s.Sandboxes.Cluster
	// The sandbox may have been made a moment ago, by another replica.
	_ = wait.PollUntilContextTimeout(r.Context(), 20*time.Millisecond, time.Second, true, func(ctx context.Context) (bool, error) {
		// The SDKs take a 502 for a sandbox that has ended.
		if err = fail(http.StatusBadGateway, "the sandbox is not running"); known {
			err = fail(http.StatusNotFound, "sandbox not found")
		}
		for _, rs := range view.WithID(ctx, id) {
			found := sandboxes.FromReplicaSet(&rs)
			if found == nil {
				continue
			}
			if !s.Signer.Signed(token, accessTo(found)...) && (!known || !found.BelongsTo(caller)) {
				if !known {
					err = errNoToken
				}
				continue
			}
			err = fail(http.StatusBadGateway, "the sandbox has no ready pod")
			for _, pod := range view.Pods(ctx, &rs) {
				// A pod in the node's network has the node's address, and all that listens there.
				if kube.IsReady(pod) && pod.Status.PodIP != "" && !pod.Spec.HostNetwork {
					address, err = net.JoinHostPort(pod.Status.PodIP, cmp.Or(port, strconv.Itoa(found.Port))), nil
				}
			}
			break
		}
		return err == nil || errors.Is(err, errNoToken), nil
	})
	return address, err
}

var errNoToken = fail(http.StatusUnauthorized, "send the sandbox's token in X-Access-Token, or its team's key")
