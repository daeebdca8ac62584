package proxy_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func template(name, network string) string {
	return fmt.Sprintf("- {name: %s, image: 'a:1', noStartupProbe: true, network: {mode: block-all, %s}}\n", name, network)
}

func TestOnlyAllowedDomainsAreReached(t *testing.T) {
	w := newWorld(t, template("listed", `allowDomains: ["*.a.test"], denyDomains: [no.a.test]`))
	b := w.create(t, AnnKey, `{"templateID": "listed"}`)
	b.want(t, "https://x.a.test", "x.a.test got []")
	b.want(t, "http://x.a.test/?secret-query", "x.a.test got []")
	b.want(t, "https://leak.b.test", "add leak.b.test to the template's network.allowDomains")
	b.want(t, "http://x.a.test:8080", "add x.a.test:8080 to the template's network.allowDomains")
	b.want(t, "https://no.a.test", "network.denyDomains")
	b.want(t, "https://private.a.test", "leads to a private address")
	b.want(t, "https://"+publicAddress, "network.allowCidrs")
	b.want(t, "https://absent.a.test", "there is no host absent.a.test")
	b.want(t, "http://x.a.test/cut", "the start, and then: unexpected EOF")
	b.want(t, "http://x.a.test/redirect?to=http://b.test", "b.test:80 is not allowed")

	// Another site may share the allowed one's address.
	fronting := b.transport.Clone()
	fronting.TLSClientConfig.ServerName = "b.test"
	if got := fetch(t, fronting, "https://x.a.test"); strings.Contains(got, "got") {
		t.Errorf("a greeting for another name gave %q", got)
	}
	if slices.Contains(w.lookups, "leak.b.test.") || !slices.Contains(w.lookups, "x.a.test.") {
		t.Errorf("the lookups were %q", w.lookups)
	}

	log := w.logs.String()
	owner := b.pod.OwnerReferences[0].Name
	Contains(t, log, `"sandbox":"`+owner+`"`, `"team":"blue"`, `"target":"leak.b.test:443"`, `"rule":"host"`)
	if strings.Contains(log, "secret-query") || strings.Contains(log, string(b.pod.UID)) {
		t.Errorf("the log has a secret:\n%s", log)
	}
	metrics, err := Get("http://" + w.options.MetricsAddr + "/metrics")
	Must(t, err)
	Contains(t, metrics, `helm_sandbox_egress_decisions_total{result="denied",rule="denyDomains"} 1`)
}

func TestAPodIsKnownByItsAddressAndItsPassword(t *testing.T) {
	w := newWorld(t, template("known", "allowDomains: [a.test]")+template("closed", ""))
	b := w.create(t, AnnKey, `{"templateID": "known"}`)
	b.want(t, "https://a.test", "got")
	const unknown = "is not that of the pod at this address"
	Contains(t, fetch(t, w.transportFor(t, "a guess", b.pod.Status.PodIP), "https://a.test"), unknown)
	Contains(t, fetch(t, w.transportFor(t, string(b.pod.UID), "127.0.0.2"), "https://a.test"), unknown)
	anonymous := b.transport.Clone()
	anonymous.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: w.options.Addr})
	Contains(t, fetch(t, anonymous, "https://a.test"), "Proxy Authentication Required")

	// A namespace's user copies the signed grant to a policy of another label.
	closed := w.create(t, AnnKey, `{"templateID": "closed"}`)
	granted, err := w.NetworkingV1().NetworkPolicies(Sandboxes).Get(t.Context(), "helm-sandbox-known", metav1.GetOptions{})
	Must(t, err)
	granted.ObjectMeta = metav1.ObjectMeta{Name: "copy", Annotations: granted.Annotations}
	granted.Labels = map[string]string{apis.LabelNetwork: "closed"}
	_, err = w.NetworkingV1().NetworkPolicies(Sandboxes).Create(t.Context(), granted, metav1.CreateOptions{})
	Must(t, err)
	Contains(t, fetch(t, closed.transport, "https://a.test"), "has no rules by domain")

	// So does a pod that only wears the label.
	w.Kubectl("run", "bare", "--image=a:1", "--labels=sbx-network=known,sbx-id=bare").OK(t)
	Eventually(t, func() error { return Want(w.Pods(t, Sandboxes, "sbx-id=bare")[0].Status.PodIP != "", "no address") })
	bare := w.Pods(t, Sandboxes, "sbx-id=bare")[0]
	Contains(t, fetch(t, w.transportFor(t, string(bare.UID), bare.Status.PodIP), "https://a.test"), unknown)

	w.API.Call(t, AnnKey, "DELETE /sandboxes/"+b.id, "").Is(t, http.StatusNoContent)
	b.transport.DisableKeepAlives = true
	b.want(t, "http://a.test", unknown)
}

func credential(domain, secret string) string {
	const format = `{domain: %s, header: Authorization, valueTemplate: "Bearer {{value}}", ` +
		`secretRef: {name: %s, key: token}}`
	return fmt.Sprintf(format, domain, secret)
}

func TestACredentialGoesOnlyToItsDomainOverVerifiedTLS(t *testing.T) {
	credentials := credential("git.test", "shared") + ", " + credential("untrusted.test", "shared")
	w := newWorld(t, template("git", `allowDomains: ["*.test"], credentials: [`+credentials+`]`))
	w.secret(t, "shared", "s3cret\n", apis.LabelTeam+"=")
	b := w.create(t, BobKey, `{"templateID": "git"}`)
	b.want(t, "https://git.test", "git.test got [Bearer s3cret]")
	b.want(t, "https://git.test", "got [Bearer s3cret]", func(r *http.Request) { r.Header.Set("Authorization", "own") })
	b.want(t, "https://git.test/cut", "the start, and then: unexpected EOF")
	b.want(t, "http://git.test", "git.test got []")
	b.want(t, "https://git.test/redirect?to=https://other.test", "other.test got []")
	b.want(t, "https://git.test/redirect?to=http://git.test", "git.test got []")
	b.want(t, "https://git.test", "the tunnel is for git.test", func(r *http.Request) { r.Host = "other.test" })
	b.want(t, "https://other.test", "git.test got []", func(r *http.Request) { r.Host = "git.test" })
	b.want(t, "https://git.test", "TRACE would show", func(r *http.Request) { r.Method = http.MethodTrace })
	b.want(t, "https://untrusted.test", "cannot be verified")
	b.want(t, "https://git.test", "431", func(r *http.Request) { r.Header.Set("Long", strings.Repeat("x", 100<<10)) })
	if strings.Contains(w.logs.String(), "s3cret") {
		t.Error("the log has the secret")
	}
}

func TestATeamsTemplateGetsOnlyThatTeamsSecrets(t *testing.T) {
	w := newWorld(t, template("catalogue", `allowDomains: ["*.test"], credentials: [`+credential("own.test", "own")+`]`))
	w.secret(t, "own", "of-blue", apis.LabelTeam+"=blue")
	w.secret(t, "theirs", "of-red", apis.LabelTeam+"=red")
	w.secret(t, "platform", "of-platform", apis.LabelTeam+"=")
	w.secret(t, "unlabelled", "of-nobody")
	refused := []string{"theirs", "platform", "unlabelled", "missing"}
	var rules, bindings []string
	for _, name := range append(refused, "own") {
		rules = append(rules, fmt.Sprintf(`{"credentialRef": %q, "domains": ["%[1]s.test"]}`, name))
		bindings = append(bindings, fmt.Sprintf(`{"ref": %q, "sourceRef": %[1]q, "projection": {"type": "http_headers",
			"httpHeaders": {"headers": [{"name": "Authorization", "valueTemplate": "{{token}}"}]}}}`, name))
	}
	w.API.Call(t, AnnKey, "POST /api/v1/templates", fmt.Sprintf(`{"template_id": "blues", "spec": {"public": true,
		"mainContainer": {"image": "a:1", "resources": {"cpu": "1", "memory": "1Gi"}},
		"network": {"mode": "block-all", "credentialBindings": [%s], "egress": {"credentialRules": [%s],
			"trafficRules": [{"action": "allow", "domains": ["*.test"]}]}}}}`,
		strings.Join(bindings, ","), strings.Join(rules, ","))).Is(t, http.StatusCreated)

	blue := w.create(t, AnnKey, `{"templateID": "blues"}`)
	blue.want(t, "https://own.test", "got [of-blue]")
	for _, name := range refused {
		blue.want(t, "https://"+name+".test", "cannot be used: make the Secret")
	}
	red := w.create(t, BobKey, `{"templateID": "blues"}`)
	red.want(t, "https://own.test", "got []")
	red.want(t, "https://theirs.test", "got []")

	w.create(t, AnnKey, `{"templateID": "catalogue"}`).want(t, "https://own.test", "got [Bearer of-blue]")
	w.create(t, BobKey, `{"templateID": "catalogue"}`).want(t, "https://own.test", "helm-sandbox/team=red")
}

func TestAChangeOfRulesReachesOpenConnections(t *testing.T) {
	w := newWorld(t, template("edited", "allowDomains: [a.test, b.test, c.test]"))
	b := w.create(t, AnnKey, `{"templateID": "edited"}`)
	open := func(address string) io.Reader {
		b.want(t, address, "got")
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, address+"/endless", nil)
		response, err := b.transport.RoundTrip(request)
		Must(t, err)
		t.Cleanup(func() { response.Body.Close() })
		return response.Body
	}
	wantCut := func(body io.Reader) {
		if _, err := io.ReadAll(body); err == nil {
			t.Error("the reply ended as if it were whole")
		}
	}
	first, second := open("https://a.test"), open("http://b.test")

	w.Configure(t, map[string]string{apis.KeyTemplates: template("edited", "allowDomains: [b.test, c.test]")})
	wantCut(first)
	route := "PUT /sandboxes/" + b.id + "/network"
	w.API.Call(t, AnnKey, route, `{"allowOut": ["a.test"], "denyOut": ["0.0.0.0/0"]}`).Is(t, 400, "does not allow")
	w.API.Call(t, AnnKey, route, `{"allowOut": ["c.test"], "denyOut": ["0.0.0.0/0"]}`).Is(t, http.StatusNoContent)
	wantCut(second)
	b.want(t, "https://b.test", "add b.test to the sandbox's network.allowOut")
	b.want(t, "https://c.test", "got")
	w.API.Call(t, AnnKey, route, `{}`).Is(t, http.StatusNoContent)
	b.want(t, "https://b.test", "got")
}
