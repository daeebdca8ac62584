package kube

import (
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestTheScriptTellsWhetherAPortHasAListener(t *testing.T) {
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	exitCode := func() int {
		shell := exec.CommandContext(t.Context(), "sh")
		shell.Stdin = strings.NewReader(listeningScript(int(netip.MustParseAddrPort(listener.Addr().String()).Port())))
		_ = shell.Run() // Its exit code says all.
		return shell.ProcessState.ExitCode()
	}
	open := exitCode()
	listener.Close()
	if closed := exitCode(); open != 0 || closed != exitNotListening {
		t.Errorf("it exits with %d while the port is open, and with %d afterwards", open, closed)
	}
}

func TestAMeshsProxyIsFoundAsEitherKindOfSidecar(t *testing.T) {
	for status, want := range map[string]bool{
		"containerStatuses: [{name: sandbox}]":                      false,
		"containerStatuses: [{name: sandbox}, {name: istio-proxy}]": true,
		"initContainerStatuses: [{name: istio-proxy}]":              true,
	} {
		if got := hasMeshProxy(parse[corev1.Pod](t, "status: {"+status+"}")); got != want {
			t.Errorf("%s: got %t", status, got)
		}
	}
}
