//go:build e2e && lab

package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

// The modes' rules, and whom each may reach when sandboxes are isolated.
var modes = []struct{ name, network, reaches string }{
	{"no-rules", ``, "address api kubernetes metrics name other pod private webhook"},
	{"allow-all", `{"mode": "allow-all"}`, "address api kubernetes metrics name other pod private webhook"},
	{"internet-only", `{"mode": "internet-only", "denyCidrs": ["` + otherAddress + `"]}`, "address name"},
	{"block-all", `{"mode": "block-all"}`, ""},
	{"one-range", `{"mode": "block-all", "allowCidrs": ["` + privateAddress + `"]}`, "private"},
	{"one-domain", `{"mode": "block-all", "allowDomains": ["site.test"]}`, "name"},
}

// probeScript tries every party at once, and prints the names of those that it reaches.
func probeScript(t *testing.T, neighbour, pod corev1.Pod) string {
	server := cluster.Pods(t, System, servers)[0].Status.PodIP
	var script strings.Builder
	for name, address := range map[string]string{
		"neighbour": neighbour.Status.PodIP + " 8080", "pod": pod.Status.PodIP + " 8080",
		"api": server + " 10000", "webhook": server + " 9443", "metrics": server + " 8080", "kubernetes": "10.96.0.1 443",
		"address": siteAddress + " 80", "private": privateAddress + " 80",
	} {
		fmt.Fprintf(&script, "nc -w 5 %s -e true 2>/dev/null && echo %s & ", address, name)
	}
	for name, host := range map[string]string{"name": "site.test", "other": "site.other.test"} {
		fmt.Fprintf(&script, "timeout 5 wget -qO /dev/null http://%s 2>/dev/null && echo %s & ", host, name)
	}
	return script.String() + "wait"
}

func sorted(words string) string { return strings.Join(slices.Sorted(strings.FieldsSeq(words)), " ") }

// prober is a template whose first instruction is the probe.
func prober(name, network, script string) string {
	args := manifest.JSON(
		[]string{"-c", "{ " + script + "; } >/tmp/running; mv /tmp/running /tmp/first-`hostname`; sleep 9999"},
	)
	fields := `"noStartupProbe": true, "pool": {"size": 1}, "cmd": "sh", "args": ` + string(args)
	if network != "" {
		fields += `, "network": ` + network
	}
	return workspace(name, busybox, fields)
}

func firstProbe(t *testing.T, pod corev1.Pod) string {
	return sorted(inside(t, pod, "until cat /tmp/first-`hostname` 2>/dev/null; do sleep 0.2; done"))
}

// spawnFrom creates a sandbox through E2B's route, and returns its ID and its pod.
func spawnFrom(t *testing.T, api Endpoint, template, fields, wantStart string) (string, corev1.Pod) {
	t.Helper()
	body := `{"templateID": "` + template + `"` + fields + `}`
	id := api.Call(t, AnnKey, "POST /sandboxes", body).Is(t, http.StatusCreated).Text("sandboxID")
	rs := cluster.ReplicaSets(t, apis.LabelID+"="+id)[0]
	if start := rs.Annotations[apis.AnnotationStart]; wantStart != "" && start != wantStart {
		t.Fatalf("%s started %s: %s", template, start, rs.Annotations[apis.AnnotationReason])
	}
	return id, cluster.Pods(t, Sandboxes, apis.LabelID+"="+id)[0]
}

func TestWhoMayReachWhom(t *testing.T) {
	flags := serveInternet(t, http.HandlerFunc(greet))
	// Its container has the name that inside expects.
	cluster.Kubectl("run", "sandbox", "--image", busybox, "--", "httpd", "-f", "-p", "8080").OK(t)
	t.Cleanup(func() { cluster.Kubectl("delete", "pod", "sandbox", "--now", "--wait=false") })
	configure(t, catalogue(entry("plain", "")))
	create(t, "neighbour", "template=plain")
	create(t, "older", "template=plain")
	neighbour, older := running(t, "neighbour"), running(t, "older")
	cluster.Kubectl("wait", "--for=condition=Ready", "pod/sandbox").OK(t)
	ordinary := cluster.Pods(t, Sandboxes, "run=sandbox")[0]
	Contains(t, inside(t, older, probeScript(t, neighbour, ordinary)), "neighbour")

	const more = "isolateSandboxes=true,checkpoints.registry=10.88.0.1:5000/network,checkpoints.plainHTTP=true"
	reinstall(t, append(flags, "--set", more)...)
	awaitOldServersGone(t)
	script := probeScript(t, neighbour, ordinary)
	templates := func(networks map[string]string) map[string]string {
		var entries []string
		for _, mode := range modes {
			entries = append(entries, prober(mode.name, strings.TrimSpace(networks[mode.name]), script))
		}
		return catalogue(entries...)
	}
	networks := map[string]string{}
	for _, mode := range modes {
		networks[mode.name] = mode.network
	}
	configure(t, templates(networks))
	api := replicas(t)[0]
	want := func(what, got, reaches string) {
		t.Helper()
		if sorted(got) != reaches {
			t.Errorf("%s reaches %q, want %q", what, sorted(got), reaches)
		}
	}
	want("a sandbox from before the isolation", inside(t, older, script), modes[0].reaches)
	inside(t, ordinary, "nc -w 5 "+neighbour.Status.PodIP+" 8080 -e true")

	pods, ids := map[string]corev1.Pod{}, map[string]string{}
	for _, mode := range modes {
		create(t, mode.name, "template="+mode.name, "prewarm=none")
	}
	for _, mode := range modes {
		want(mode.name+", cold,", firstProbe(t, running(t, mode.name)), mode.reaches)
		full(t, mode.name, 1)
		ids[mode.name], pods[mode.name] = spawnFrom(t, api, mode.name, "", "warm")
		want(mode.name+", warm,", inside(t, pods[mode.name], script), mode.reaches)
		want(mode.name+", as a member,", firstProbe(t, pods[mode.name]), mode.reaches)
	}
	if problems := cluster.Report(t).Sandboxes; len(problems) > 0 {
		t.Errorf("the status has %+v", problems)
	}

	// A request narrows its template's rules, and they hold by the time of the reply.
	full(t, "no-rules", 1)
	id, pod := spawnFrom(
		t,
		api,
		"no-rules",
		`, "allow_internet_access": false, "network": {"allowOut": ["`+siteAddress+`"]}`,
		"warm",
	)
	want("a narrowed sandbox", inside(t, pod, script), "address")
	api.Call(t, AnnKey, "PUT /sandboxes/"+id+"/network", `{"denyOut": ["10.0.0.0/8", "`+siteAddress+`"]}`).Is(t, 204)
	want("an updated sandbox", inside(t, pod, script), "other private")

	resume := func(id string) corev1.Pod {
		api.Call(t, AnnKey, "POST /sandboxes/"+id+"/pause", `{"memory": false}`).Is(t, 204)
		api.Call(t, AnnKey, "POST /sandboxes/"+id+"/connect", `{"timeout": 300}`).Is(t, 201)
		return running(t, cluster.ReplicaSets(t, apis.LabelID+"="+id)[0].Name)
	}
	resumed := resume(id)
	want("a narrowed sandbox, resumed,", inside(t, resumed, script), "other private")
	for _, mode := range modes[2:] {
		pod := resume(ids[mode.name])
		if pod.UID == pods[mode.name].UID {
			t.Fatalf("%s kept its pod", mode.name)
		}
		pods[mode.name] = pod
		want(mode.name+", resumed,", firstProbe(t, pod), mode.reaches)
	}

	edits := map[string][2]string{
		"allow-all":     {`{"mode": "block-all"}`, ""},
		"block-all":     {`{"mode": "internet-only"}`, "address name other"},
		"one-domain":    {`{"mode": "block-all", "allowDomains": ["*.other.test"]}`, "other"},
		"internet-only": {`{"mode": "internet-only", "allowCidrs": ["192.168.0.0/16"]}`, "address name other private"},
	}
	for name, edit := range edits {
		networks[name] = edit[0]
	}
	configure(t, templates(networks))
	for name, edit := range edits {
		Eventually(t, func() error {
			got := sorted(inside(t, pods[name], script))
			return Want(got == edit[1], "%s, edited, reaches %q, want %q", name, got, edit[1])
		})
	}
}

func TestAClusterThatEnforcesNothingSaysSo(t *testing.T) {
	kubeLab(t, "enforce", "off")
	t.Cleanup(func() { kubeLab(t, "enforce", "on") })
	data := catalogue(entry("unfenced", `"network": {"mode": "block-all"}`))
	configure(t, data)
	create(t, "unfenced", "template=unfenced")
	running(t, "unfenced")
	cluster.Event(t, Sandboxes, "SandboxTrouble", "does not enforce its NetworkPolicy")
	Eventually(t, func() error {
		status := cluster.Run("", "helm-sandbox", "status", "--check")
		return Want(status.Code == 1 && strings.Contains(status.Stdout, "install a network plugin"), "%s", status)
	})

	data[apis.KeyValues] = "policy: {requireNetworkPolicy: true}"
	configure(t, data)
	replicas(t)[0].Call(t, AnnKey, "POST /sandboxes", `{"templateID": "unfenced"}`).
		Is(t, 503, "policy.requireNetworkPolicy")
	create(t, "required", "template=unfenced")
	Eventually(t, func() error {
		status := cluster.Run("", "helm-sandbox", "status", "required", "-n", Sandboxes)
		return Want(strings.Contains(status.Stdout, "policy.requireNetworkPolicy"), "%s", status)
	})
	if state := cluster.Pods(t, Sandboxes, "sandbox=required")[0].Status.ContainerStatuses[0].State; state.Waiting == nil {
		t.Errorf("its container is %+v", state)
	}
	kubeLab(t, "enforce", "on")
	running(t, "required")
}
