package integration

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	admissionv1 "k8s.io/api/admission/v1"
	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/cert"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	. "helm-sandbox/test/harness"
)

// "make race" runs this under the race detector.
func TestEachAdmissionMatchesOneWholeRevision(t *testing.T) {
	cluster := SharedServer(t)
	revision := func(n int) map[string]string {
		data := catalogue("moving", fmt.Sprintf("busybox:r%d", n))
		data[apis.KeyValues] = fmt.Sprintf("priorityClassName: r%d", n)
		data[apis.KeySandboxTemplate] = strings.Replace(string(config.Default().SandboxTemplate.Data),
			"      containers:", fmt.Sprintf("      hostname: r%d\n      containers:", n), 1)
		return data
	}
	cluster.Configure(t, revision(0))
	// Each reload lets ten more requests go, so that the two stay interleaved.
	tickets := make(chan int)
	var (
		group sync.WaitGroup
		seen  sync.Map
	)
	for range 50 {
		group.Go(func() {
			for i := range tickets {
				rs, err := cluster.Create(t, fmt.Sprint("moving-", i), "template=moving")
				if err != nil {
					t.Error(err)
					continue
				}
				pod := rs.Spec.Template.Spec
				seen.Store(pod.Hostname, true)
				if pod.PriorityClassName != pod.Hostname || pod.Containers[0].Image != "busybox:"+pod.Hostname {
					t.Errorf("%s mixes %s, %s and %s", rs.Name, pod.Hostname, pod.PriorityClassName, pod.Containers[0].Image)
				}
			}
		})
	}
	for n := range 100 {
		Must(t, cluster.WriteConfig(t, revision(n+1)))
		for i := range 10 {
			tickets <- n*10 + i
		}
	}
	close(tickets)
	group.Wait()
	revisions := 0
	for range seen.Range {
		revisions++
	}
	made := len(cluster.ReplicaSets(t, "sbx-template=moving"))
	t.Logf("asked 1000, made %d, under %d revisions", made, revisions)
	if made != 1000 || revisions < 2 {
		t.Error("want one for each request, under several revisions")
	}
	moving := metav1.ListOptions{LabelSelector: "sbx-template=moving"}
	Must(t, cluster.AppsV1().ReplicaSets(Sandboxes).DeleteCollection(t.Context(), metav1.DeleteOptions{}, moving))
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAPoolConvergesThroughRefusedAndLostAnswers(t *testing.T) {
	cluster := SharedServer(t)
	var tries, stored atomic.Int64
	// Of the first creates, one in three is throttled, one fails, and one is stored and its answer lost.
	flaky := func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if r.Method != http.MethodPost || !strings.HasSuffix(r.URL.Path, "/replicasets") {
				return next.RoundTrip(r)
			}
			try := tries.Add(1)
			if try > 4 || try%3 == 0 {
				stored.Add(1)
				response, err := next.RoundTrip(r)
				if try > 4 || err != nil {
					return response, err
				}
				response.Body.Close()
			}
			status := []int{http.StatusGatewayTimeout, http.StatusTooManyRequests, http.StatusInternalServerError}[try%3]
			return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader("")), Request: r}, nil
		})
	}
	cluster.Restart(t, func() { cluster.Server.Config.WrapTransport = flaky })
	defer cluster.Restart(t, func() { cluster.Server.Config.WrapTransport = nil })
	const template = `{"name": "flaky", "image": "a:1", "pool": {"size": 10}}`
	cluster.Configure(t, map[string]string{apis.KeyTemplates: template})
	Eventually(t, func() error {
		return Want(len(cluster.ReplicaSets(t, "sbx-template=flaky")) >= 10, "the pool is not full")
	})
	time.Sleep(time.Second) // For a burst to show, were there one.
	t.Logf("asked 10, made %d, in %d tries", stored.Load(), tries.Load())
	if stored.Load() != 10 || tries.Load() != 13 {
		t.Error("want ten members, from three tries more")
	}
}

func TestAnotherWebhooksSidecarIsKeptOnceAndJudged(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	injector := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var (
			review admissionv1.AdmissionReview
			rs     appsv1.ReplicaSet
		)
		_ = json.NewDecoder(r.Body).Decode(&review)
		_ = json.Unmarshal(review.Request.Object.Raw, &rs)
		patch := fmt.Sprintf(`[{"op": "add", "path": "/spec/template/spec/containers/0",
			"value": {"name": "proxy", "image": "busybox:1", "securityContext": {"privileged": %t}}}]`, rs.Name == "unsafe")
		review.Response = &admissionv1.AdmissionResponse{
			UID:       review.Request.UID,
			Allowed:   true,
			Patch:     []byte(patch),
			PatchType: new(admissionv1.PatchTypeJSONPatch),
		}
		_ = json.NewEncoder(w).Encode(review)
	}))
	defer injector.Close()
	bundle, err := cert.EncodeCertificates(injector.Certificate())
	Must(t, err)
	encoded, _ := json.Marshal(bundle)
	const webhook = `{"apiVersion": "admissionregistration.k8s.io/v1", "kind": "MutatingWebhookConfiguration",
		"metadata": {"name": "z-injector"},
		"webhooks": [{"name": "injector.example.com", "admissionReviewVersions": ["v1"], "sideEffects": "None",
		"clientConfig": {"url": %q, "caBundle": %s},
		"rules": [{"apiGroups": ["apps"], "apiVersions": ["v1"], "resources": ["replicasets"], "operations": ["CREATE"]}]}]}`
	cluster.Send(fmt.Sprintf(webhook, injector.URL, encoded), "create").OK(t)
	defer cluster.Kubectl("delete", "mutatingwebhookconfiguration", "z-injector")
	Eventually(t, func() error {
		return Want(strings.Contains(admitted(t, Stub("box", "template=full")), "proxy"), "no sidecar yet")
	})

	const calls = `helm_sandbox_admission_duration_seconds_count{operation="create",result="allowed",webhook="expand"}`
	before := metricValue(t, calls)
	stub := Stub("injected", "template=full")
	cluster.Send(stub, "apply").OK(t)
	same(t, "calls of our mutating webhook", before+2, metricValue(t, calls))
	cluster.Send(stub, "replace").OK(t)
	pod := cluster.ReplicaSet(t, "injected").Spec.Template.Spec
	main := pod.Containers[1]
	counts := []int{len(pod.Containers), len(main.Env), len(main.Ports), len(main.Args)}
	same(t, "containers, variables, ports and arguments", []int{2, 3, 1, 1}, counts)
	dryRun(t, Stub("unsafe", "template=full")).Refused(t, `container "proxy" is privileged`)
}
