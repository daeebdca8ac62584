//go:build e2e

package e2e

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// replicas puts the keys in force, and returns each server's endpoint.
func replicas(t testing.TB) []Endpoint {
	t.Helper()
	return replicasWithKeys(t, KeysFile)
}

// replicasWithKeys is replicas with a keys file that holds at least KeysFile.
func replicasWithKeys(t testing.TB, keysFile string) (all []Endpoint) {
	t.Helper()
	secret := manifest.Object{
		"apiVersion": "v1",
		"kind":       "Secret",
		"metadata":   manifest.Object{"name": "helm-sandbox-keys"},
		"stringData": manifest.Object{"keys.yaml": keysFile},
	}
	cluster.Send(string(manifest.JSON(secret)), "apply", "-n", System).OK(t)
	everyServer(t, "helm_sandbox_keys_valid 1")
	for _, pod := range cluster.Pods(t, System, servers) {
		e := Endpoint("http://" + pod.Status.PodIP + ":10000")
		if os.Getenv("E2E_LAB") == "" {
			e = forwardPort(t, pod.Name)
		}
		// A new replica serves its metrics before it opens the API's port.
		Eventually(t, func() error {
			answer, err := e.Try(t, BobKey, "GET /templates", "")
			if err != nil {
				return err
			}
			return Want(answer.Status == http.StatusOK, "the keys are not in force")
		})
		all = append(all, e)
	}
	t.Cleanup(func() { cluster.Kubectl("delete", "configmaps", "-n", System, "-l", "helm-sandbox/team-template") })
	return all
}

func forwardPort(t testing.TB, pod string) Endpoint {
	kubectl := filepath.Join(Tools(), "kubectl")
	cmd := exec.CommandContext(t.Context(), kubectl, "port-forward", "-n", System, pod, ":10000")
	out, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	Must(t, err)
	go func() { _, _ = io.Copy(io.Discard, out) }()
	return Endpoint("http://" + strings.Fields(line)[2])
}

// node runs one of the scripts in clients, which drive the API with other people's programs.
func node(t testing.TB, e Endpoint, script string, env ...string) {
	t.Helper()
	env = append(env, clientEnv(t, e)...)
	t.Log(Command{Dir: "clients", Env: env}.Run("node", script).OK(t))
}

// clientEnv returns the variables that point E2B's clients at an endpoint.
func clientEnv(t testing.TB, e Endpoint) []string {
	return []string{
		"E2B_API_URL=" + string(e), "E2B_SANDBOX_URL=" + string(e), "E2B_DOMAIN=localhost",
		"NO_UPDATE_NOTIFIER=1", "HOME=" + t.TempDir(), "NO_PROXY=*", "no_proxy=*",
		"E2B_API_KEY=" + AnnKey, "ADMIN_KEY=" + RootKey, "OTHER_KEY=" + BobKey,
	}
}

func gone(t testing.TB, selector string) {
	t.Helper()
	Eventually(t, func() error {
		list, err := cluster.AppsV1().ReplicaSets(Sandboxes).List(t.Context(), metav1.ListOptions{LabelSelector: selector})
		Must(t, err)
		return Want(len(list.Items) == 0, "%d of %s are left", len(list.Items), selector)
	})
}
