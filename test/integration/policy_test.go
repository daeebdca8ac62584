package integration

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const denyAll = "package sandbox.admission\ndeny contains \"closed\"\n"

func TestANewRuleDoesNotTrapARunningSandbox(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	stub := Stub("earlier", "template=plain") + "  labels: {team: blue}\n"
	cluster.Send(stub, "apply").OK(t)
	configure(t, "all.rego", denyAll+`deny contains "name a team" if not input.object.metadata.labels.team`)
	dryRun(t, Stub("later", "template=plain")).Refused(t, "closed")
	cluster.Send(stub, "replace").OK(t)
	cluster.Kubectl("label", "rs", "earlier", "more=1").OK(t)
	cluster.Kubectl("label", "rs", "earlier", "team-").Refused(t, "name a team")
	cluster.Kubectl("scale", "rs", "earlier", "--replicas=2").OK(t)
	cluster.Kubectl("delete", "rs", "earlier").OK(t)
}

func TestClaimingToBeExpandedGainsNothing(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	expanded := cluster.Run(Stub("forged", "template=plain"), "helm-sandbox", "expand", "--cluster").OK(t)
	admitted(t, expanded)
	edited := func(from, to string) Result { return dryRun(t, strings.Replace(expanded, from, to, 1)) }
	edited("      containers:", "      hostPID: true\n      containers:").Refused(t, "[host-namespace]")
	edited("image: busybox:1.37", "image: other:1").Refused(t, "[stub-image]")
	edited("    helm-sandbox/template: plain\n", "").Refused(t, "[reserved-annotation]")
}

func TestABadEditOfTheConfigMapIsRefusedWithItsFindings(t *testing.T) {
	cluster := SharedServer(t)
	data := configure(t)
	data[apis.KeyTemplates] = `[{"name": "a", "image": "a:1", "port": 0}]`
	data["bad.rego"] = "package sandbox.template\ndeny contains x"
	err := cluster.WriteConfig(t, data)
	if err == nil {
		t.Fatal("the edit went through")
	}
	Contains(t, err.Error(), "config-templates:1:40: error: 0 is not a port", "bad.rego:2:")
}

func TestPush(t *testing.T) {
	cluster := SharedServer(t)
	configure(t, "someone-elses", "kept")
	push := func(files map[string]string, args ...string) Result {
		return cluster.Run("", "helm-sandbox", append([]string{"push", Folder(t, files)}, args...)...)
	}
	good := map[string]string{
		"templates.yaml":    "{name: pushed, image: 'a:1', description: x}",
		"policies/all.rego": denyAll,
	}
	push(map[string]string{"templates.yaml": "{name: bad}"}).Refused(t, "[image-missing]")
	Contains(t, push(good, "--dry-run").OK(t), `template "pushed": added`, `template "plain": removed`, "all.rego: added")
	admitted(t, Stub("box", "template=plain"))

	// A proxy makes another edit between the push's read and its write.
	target, err := url.Parse(cluster.Config.Host)
	Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, err = rest.TransportFor(cluster.Config)
	Must(t, err)
	racing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			cluster.Kubectl("patch", "configmap", "helm-sandbox", "-n", System, "-p", `{"data": {"someone-elses": "edited"}}`)
		}
		proxy.ServeHTTP(w, r)
	}))
	defer racing.Close()
	env := []string{"KUBECONFIG=" + cluster.Kubeconfig, "HELM_KUBEAPISERVER=" + racing.URL}
	Command{Env: env}.Run(Plugin(), "push", Folder(t, good)).Refused(t, "someone else changed the ConfigMap")

	Contains(t, push(good).OK(t), "is in force")
	dryRun(t, Stub("box", "template=pushed")).Refused(t, "closed")
	stored := cluster.Kubectl("get", "configmap", "helm-sandbox", "-n", System, "-o", "yaml").OK(t)
	Contains(t, stored, "someone-elses: edited")
	diff := cluster.Run("", "helm-sandbox", "diff", "cluster", "--config", Folder(t, good)).OK(t)
	Contains(t, diff, "no template changes")

	cluster.Restart(t, func() {
		push(map[string]string{"templates.json": "[]"}, "--timeout", "300ms").Refused(t, "no server loaded it")
	})
	cluster.Kubectl("label", "configmap", "helm-sandbox", "-n", System, "app.kubernetes.io/managed-by=Helm").OK(t)
	defer cluster.Kubectl("label", "configmap", "helm-sandbox", "-n", System, "app.kubernetes.io/managed-by-")
	push(good).Refused(t, "Helm owns this configuration")
}
