//go:build e2e && lab

package e2e

import (
	"archive/zip"
	"fmt"
	"net/http"
	"net/http/cgi"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const token = "t0ken-of-the-test-host"

// privateHost serves a Git repository, a Python package and an npm package. Under git.test it demands a token.
func privateHost(t *testing.T) http.Handler {
	dir := t.TempDir()
	Command{Dir: dir}.Run("sh", "-ec", `git init -q repo; cd repo; echo cloned >file; git add .
		git -c user.name=test -c user.email=test@example.com commit -qm first`).OK(t)
	git, err := exec.LookPath("git")
	Must(t, err)
	routes := http.NewServeMux()
	routes.HandleFunc("/", greet)
	routes.Handle("/repo/", &cgi.Handler{
		Path: git, Args: []string{"http-backend"}, Env: []string{"GIT_PROJECT_ROOT=" + dir, "GIT_HTTP_EXPORT_ALL=1"},
	})
	routes.HandleFunc("/simple/demo/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		fmt.Fprint(w, `<a href="/demo-1.0-py3-none-any.whl">demo-1.0-py3-none-any.whl</a>`)
	})
	routes.HandleFunc("/demo-1.0-py3-none-any.whl", func(w http.ResponseWriter, _ *http.Request) {
		wheel := zip.NewWriter(w)
		defer wheel.Close()
		for name, text := range map[string]string{
			"METADATA": "Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n", "WHEEL": "Wheel-Version: 1.0\n", "RECORD": "",
		} {
			file, _ := wheel.Create("demo-1.0.dist-info/" + name)
			fmt.Fprint(file, text)
		}
	})
	routes.HandleFunc("/demo", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(
			w,
			`{"name": "demo", "dist-tags": {"latest": "1.2.3"}, "versions": {"1.2.3": {"name": "demo", "version": "1.2.3"}}}`,
		)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if (r.Host == "git.test") != (r.Header.Get("Authorization") == "Bearer "+token) {
			http.Error(w, "the token is missing, or has gone astray", http.StatusUnauthorized)
			return
		}
		routes.ServeHTTP(w, r)
	})
}

func TestEgressByDomainWithACredential(t *testing.T) {
	reinstall(t, serveInternet(t, privateHost(t))...)
	cluster.Kubectl("create", "secret", "generic", "git", "-n", System, "--from-literal", "token="+token).OK(t)
	t.Cleanup(func() { cluster.Kubectl("delete", "secret", "git", "-n", System) })
	cluster.Kubectl("label", "secret", "git", "-n", System, apis.LabelTeam+"=blue").OK(t)
	configure(t, catalogue(
		workspace("coder", debian, withClients(t)+`, "network": {"mode": "block-all",
			"allowDomains": ["git.test", "packages.test", "*.private.test"], "credentials": [{"domain": "git.test",
				"header": "Authorization", "valueTemplate": "Bearer {{value}}", "secretRef": {"name": "git", "key": "token"}}]}`),
		workspace("heir", busybox, `"network": {"mode": "block-all", "allowDomains": ["heir.test"]}`),
		workspace("base", busybox, `"pool": {"size": 1}`)))
	api := replicas(t)[0]
	id, pod := spawnFrom(t, api, "coder", "", "")

	for _, host := range []string{"git.test", "packages.test"} {
		got := inside(t, pod, strings.ReplaceAll(`set -e; cd $(mktemp -d)
			curl -sS https://HOST
			git clone -q https://HOST/repo/.git && cat repo/file
			pip install -q --no-cache-dir --disable-pip-version-check --target . --index-url https://HOST/simple demo; ls
			npm view --no-update-notifier --registry https://HOST demo version
			node -e 'fetch("https://HOST/node").then(r => r.text()).then(text => console.log("node:", text))'`, "HOST", host))
		Contains(t, got, "hello from "+host+"\ncloned", "demo-1.0.dist-info", "1.2.3", "node: hello from "+host)
	}
	Contains(
		t,
		inside(t, pod, `curl -sS http://site.test; curl -sS http://a.private.test
		pip download --retries 0 --disable-pip-version-check --index-url https://pypi.test/simple demo -vv 2>&1; true`),
		"add site.test to the template's network.allowDomains",
		"leads to a private address",
		"add pypi.test to the template's",
	)
	everything := inside(
		t,
		pod,
		"cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline 2>/dev/null; "+
			"tar -cf - /tmp /etc /root/.npm /.sandbox-egress 2>/dev/null; true",
	) +
		cluster.Kubectl("get", "pods,replicasets,configmaps,secrets,networkpolicies", "-o", "yaml").
			OK(t)
	log := cluster.Kubectl("logs", "-n", System, "deployment/"+apis.EgressName).OK(t)
	Contains(t, everything, "SANDBOX_EGRESS_POD", "cloned")
	Contains(t, log, `"sandbox":"`+pod.OwnerReferences[0].Name+`"`, `"credentials":1`)
	if strings.Contains(everything+log, token) {
		t.Error("the token is in the pod, its namespace or the log")
	}

	t.Run("E2B's SDK narrows and updates a warm sandbox", func(t *testing.T) {
		full(t, "base", 1)
		node(t, api, "inside/network.mjs")
	})

	t.Run("a dead sandbox's address gives no rights", func(t *testing.T) {
		deadProxy := inside(t, pod, "echo $http_proxy")
		api.Call(t, AnnKey, "DELETE /sandboxes/"+id, "").Is(t, http.StatusNoContent)
		cluster.Kubectl("wait", "--for=delete", "pod/"+pod.Name).OK(t)
		full(t, "base", 1)
		giveOutNext(t, pod.Status.PodIP)
		_, heir := spawnFrom(t, api, "heir", "", "")
		if heir.Status.PodIP != pod.Status.PodIP {
			t.Fatalf("it has the address %s, not %s", heir.Status.PodIP, pod.Status.PodIP)
		}
		get := func(prefix, host string) string {
			return inside(t, heir, prefix+"wget -qO- http://"+host+" 2>&1; true")
		}
		Contains(t, get("", "heir.test"), "hello")
		Contains(t, get("", "packages.test"), "403")
		Contains(t, get("http_proxy="+deadProxy+" ", "packages.test"), "403")

		cluster.Kubectl("scale", "-n", System, "deployment/"+apis.EgressName, "--replicas=0").OK(t)
		Eventually(
			t,
			func() error { return Want(!strings.Contains(get("", "heir.test"), "hello"), "the proxy still answers") },
		)
		for _, host := range []string{"heir.test", siteAddress} {
			if got := get("http_proxy= HTTP_PROXY= timeout 5 ", host); strings.Contains(got, "hello") {
				t.Errorf("with the proxy down, %s gave %q", host, got)
			}
		}
	})
}

// giveOutNext makes the lab's network plugin give an address that is free to the next pod.
func giveOutNext(t *testing.T, address string) {
	first := Command{}.Run("pgrep", "-P", strings.TrimSpace(Read(t, filepath.Join(os.Getenv("KUBE_LAB"), "pid")))).OK(t)
	file := "/proc/" + strings.TrimSpace(first) + "/root/var/lib/cni/networks/lab/last_reserved_ip.0"
	Must(t, os.WriteFile(file, []byte(netip.MustParseAddr(address).Prev().String()), 0o600))
}

func TestBuildStepsKeepToTheirNetwork(t *testing.T) {
	serveInternet(t, http.HandlerFunc(greet))
	api := withBuilds(t, "egress.enabled=true,egress.replicaCount=1,build.namespace=builds,"+
		"build.network.mode=block-all,build.network.allowDomains={site.test}")[0]
	id := api.Call(t, AnnKey, "POST /v3/templates", `{"name": "fenced"}`).Is(t, 202).Text("buildID")
	path := "/templates/fenced/builds/" + id
	script := "nc -w 3 " + siteAddress + " 80 -e true || echo no-direct; " +
		"nc -w 3 10.88.0.1 5000 -e true || echo no-registry; " +
		"wget -qO- http://site.test; wget -qO- http://a.test || echo no-other"
	recipe := fmt.Sprintf(`{"fromImage": %q, "steps": [{"type": "RUN", "args": [%q]}]}`, baseImage, script)
	api.Call(t, AnnKey, "POST /v2"+path, recipe).Is(t, 202)
	var status Answer
	Eventually(t, func() error {
		status = api.Call(t, AnnKey, "GET "+path+"/status", "")
		return Want(status.Text("status") == "ready" || status.Text("status") == "error", "%s", status.Body)
	})
	status.Is(t, 200, `"status":"ready"`, `"no-direct"`, `"no-registry"`, `"hello from site.test"`, `"no-other"`)
}

// It needs CORPUS, since other projects' files are not kept here. Without it, a file of the same form stands in.
func TestSandbox0sNetworkImportsAndHolds(t *testing.T) {
	file := Path("test", "e2e", "testdata", "sandbox0-network.yaml")
	if corpus := os.Getenv("CORPUS"); corpus != "" {
		file = filepath.Join(corpus, "corpus", "peers", "sandbox0-3bb5ac7.doc-full-network.yaml")
	}
	imported := Answer{Body: cluster.Run("", "helm-sandbox", "import", file, "-o", "json").OK(t)}
	_, network, _ := strings.Cut(imported.Body, `"network": `)
	network = network[:strings.Index(network, "}")+1]
	reinstall(t, serveInternet(t, http.HandlerFunc(greet))...)
	configure(t, catalogue(workspace("imported", debian, withClients(t)+`, "network": `+network)))
	create(t, "imported", "template=imported")
	got := inside(t, running(t, "imported"), `for url in https://a.packages.example https://b.mirror.example \
		http://a.packages.example https://packages.example https://site.test; do curl -fs $url || echo no; done`)
	if want := "hello from a.packages.example\nhello from b.mirror.example\nno\nno\nno"; got != want {
		t.Errorf("got %q", got)
	}
}
