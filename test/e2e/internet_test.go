//go:build e2e && lab

package e2e

import (
	"bufio"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/elazarl/goproxy"
	"golang.org/x/sys/unix"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/server/egress"
	. "helm-sandbox/test/harness"
)

// The addresses of the lab's stand-in for the internet: of *.test, of *.other.test and of *.private.test.
const (
	siteAddress    = "203.0.113.10"
	otherAddress   = "203.0.113.20"
	privateAddress = "192.168.77.10"
)

func kubeLab(t testing.TB, args ...string) {
	t.Helper()
	Command{}.Run(Path("hack", "kube-lab"), args...).OK(t)
}

// listenOnInternet opens a port in the network namespace of the lab's internet.
func listenOnInternet(t testing.TB, port string) net.Listener {
	t.Helper()
	holder := exec.CommandContext(t.Context(), Path("hack", "kube-lab"), "internet", "sh", "-c", "echo $$; exec sleep 60")
	out, err := holder.StdoutPipe()
	Must(t, err)
	Must(t, holder.Start())
	defer func() { _, _ = holder.Process.Kill(), holder.Wait() }()
	pid, err := bufio.NewReader(out).ReadString('\n')
	Must(t, err)
	namespace, err := os.Open("/proc/" + strings.TrimSpace(pid) + "/ns/net")
	Must(t, err)
	defer namespace.Close()

	var listener net.Listener
	done := make(chan error)
	go func() {
		// The thread is never unlocked, so it ends with this goroutine.
		runtime.LockOSThread()
		err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET)
		if err == nil {
			listener, err = (&net.ListenConfig{}).Listen(t.Context(), "tcp4", ":"+port)
		}
		done <- err
	}()
	Must(t, <-done)
	return listener
}

// serveInternet serves every name by HTTP and HTTPS. It returns the flags for Helm that make the proxy trust it.
func serveInternet(t testing.TB, handler http.Handler) []string {
	t.Helper()
	data, err := egress.NewAuthorityData()
	Must(t, err)
	authority := &egress.ReadAuthority(&corev1.Secret{Data: data}).Certificate
	config := &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		return goproxy.TLSConfigFromCA(authority)(hello.ServerName, &goproxy.ProxyCtx{Proxy: &goproxy.ProxyHttpServer{}})
	}}
	server := &http.Server{Handler: handler}
	secure := tls.NewListener(listenOnInternet(t, "443"), config)
	for _, listener := range []net.Listener{listenOnInternet(t, "80"), secure} {
		go func() { _ = server.Serve(listener) }()
	}
	t.Cleanup(func() { server.Close() })
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: authority.Leaf.Raw})
	file := filepath.Join(Folder(t, map[string]string{"ca.crt": string(certificate)}), "ca.crt")
	return []string{"--set", "egress.enabled=true,egress.replicaCount=1", "--set-file", "egress.extraCA=" + file}
}

func greet(w http.ResponseWriter, r *http.Request) { fmt.Fprintln(w, "hello from", r.Host) }

// reinstall gives the release other values until the test ends.
func reinstall(t testing.TB, flags ...string) {
	t.Helper()
	install("helm", flags...).OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
}

// withClients returns a template's patch that brings curl, pip, npm and Node into its pod.
func withClients(t testing.TB) string {
	bin := strings.TrimSpace(Command{}.Run(Path("hack", "tools"), "clients").OK(t))
	return fmt.Sprintf(`"envVars": {"PATH": "/usr/bin:/bin:%s"}, "patch": {"spec": {
		"volumes": [{"name": "clients", "hostPath": {"path": %q}}],
		"containers": [{"name": "sandbox", "volumeMounts": [{"name": "clients", "mountPath": %[2]q, "readOnly": true}]}]}}`,
		bin, filepath.Dir(bin))
}
