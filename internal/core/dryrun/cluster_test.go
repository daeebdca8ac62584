package dryrun_test

import (
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	admissionv1 "k8s.io/api/admission/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/test/harness"
)

// patched returns a catalogue whose one template starts on line 1, and has a field of its pod on line 6.
func patched(field string) string {
	return "- name: web\n  image: web:1\n  patch:\n    spec:\n      enableServiceLinks: false\n      " + field + "\n"
}

var plainCatalog = patched("hostname: web")

// eventuallyOnly waits, since the API server's admission learns of new objects through caches.
func eventuallyOnly(t *testing.T, namespace, templates, rule string, line int, words string) {
	t.Helper()
	create := createWith(harness.SharedCluster(t))
	e := compile(t, namespace, templates)
	harness.Eventually(t, func() error { return isOnly(tryAll(t, create, e), rule, line, words) })
}

func TestAValidConfigurationPassesAndStoresNothing(t *testing.T) {
	cluster := harness.SharedCluster(t)
	namespace := newNamespace(t, nil, "")
	equal(t, tryAll(t, createWith(cluster), compile(t, namespace, fullCatalog)), nil)
	equal(t, cluster.Run("", "kubectl", "get", "rs,pods,pvc", "-n", namespace, "-o", "name").OK(t), "")
}

const limitRange = `
apiVersion: v1
kind: LimitRange
metadata: {name: small}
spec: {limits: [{type: %s}]}`

const admissionPolicy = `
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {name: NAMESPACE}
spec:
  matchConstraints:
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: NAMESPACE}}
    resourceRules: [{apiGroups: [apps], apiVersions: [v1], resources: [replicasets], operations: [CREATE]}]
  validations: [{expression: "false", reason: Forbidden, message: "exceeded quota: of patience"}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {name: NAMESPACE}
spec: {policyName: NAMESPACE, validationActions: [Deny]}`

func TestTheClustersRefusalIsAnErrorAtItsCause(t *testing.T) {
	for _, tc := range []struct {
		name, level, manifests, templates string
		line                              int
		words                             string
	}{
		{name: "host namespace", level: "baseline", templates: patched("hostPID: true"), line: 6, words: "hostPID=true"},
		{
			name: "privileged", level: "baseline", line: 6, words: `refuses the pod of template "web": violates PodSecurity`,
			templates: patched("containers: [{name: sandbox, securityContext: {privileged: true}}]"),
		},
		{
			name: "capability", level: "baseline", line: 6, words: "SYS_ADMIN",
			templates: patched("initContainers: [{name: a, image: 'a:1', securityContext: {capabilities: {add: [SYS_ADMIN]}}}]"),
		},
		{
			name: "host path", level: "baseline", line: 6, words: "hostPath volumes",
			templates: patched("volumes: [{name: host, hostPath: {path: /data}}]"),
		},
		{
			name: "only a subset", level: "baseline", line: 5, words: `a member of pool "web/cheap"`,
			templates: strings.Replace(fullCatalog[1:], "nodeSelector: {kind: spot}", "hostIPC: true", 1),
		},
		{name: "runtime class", templates: patched("runtimeClassName: absent"), line: 6, words: "RuntimeClass"},
		{name: "priority class", templates: patched("priorityClassName: absent"), line: 6, words: "PriorityClass"},
		{
			name: "limit on containers", manifests: fmt.Sprintf(limitRange, "Container, max: {memory: 1Mi}"),
			templates: "- {name: web, image: 'web:1', pool: {size: 1}}", line: 1, words: "maximum memory usage",
		},
		{
			name: "limit on claims", manifests: fmt.Sprintf(limitRange, "PersistentVolumeClaim, max: {storage: 1Mi}"),
			templates: fullCatalog, line: 7, words: `the volume claim of template "db"`,
		},
		{name: "admission policy", manifests: admissionPolicy, templates: plainCatalog, line: 1, words: "of patience"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			labels := map[string]string{}
			if tc.level != "" {
				labels["pod-security.kubernetes.io/enforce"] = tc.level
			}
			eventuallyOnly(t, newNamespace(t, labels, tc.manifests), tc.templates, dryrun.RuleRefused, tc.line, tc.words)
		})
	}
}

// withQuota returns a namespace that allows none of a resource. It does the work of the quota controller.
func withQuota(t *testing.T, name corev1.ResourceName) string {
	t.Helper()
	namespace := newNamespace(t, nil, "")
	quotas := harness.SharedCluster(t).CoreV1().ResourceQuotas(namespace)
	none := corev1.ResourceList{name: resource.MustParse("0")}
	quota := &corev1.ResourceQuota{ObjectMeta: metav1.ObjectMeta{Name: "q"}, Spec: corev1.ResourceQuotaSpec{Hard: none}}
	quota, err := quotas.Create(t.Context(), quota, metav1.CreateOptions{})
	harness.Must(t, err)
	quota.Status = corev1.ResourceQuotaStatus{Hard: none, Used: none}
	_, err = quotas.UpdateStatus(t.Context(), quota, metav1.UpdateOptions{})
	harness.Must(t, err)
	return namespace
}

func TestAFullQuotaWarnsOnceButAPodThatNoRoomWouldHelpIsRefused(t *testing.T) {
	namespace := withQuota(t, corev1.ResourceLimitsCPU)
	eventuallyOnly(t, namespace, fullCatalog, dryrun.RuleUnchecked, 2, `"web" and 1 more, because a quota is full`)
	unlimited := patched("containers: [{name: side, image: 'a:1'}]")
	eventuallyOnly(t, namespace, unlimited, dryrun.RuleRefused, 1, "must specify limits.cpu")
}

func TestAMissingNamespaceOnlyWarns(t *testing.T) {
	eventuallyOnly(t, "absent", plainCatalog, dryrun.RuleUnchecked, 1, "namespace is missing")
}

func TestAMissingRightOnlyWarns(t *testing.T) {
	config := rest.CopyConfig(harness.SharedCluster(t).Config)
	config.Impersonate.UserName = "ann"
	client, err := kubernetes.NewForConfig(config)
	harness.Must(t, err)
	findings := tryAll(t, createWith(client), compile(t, newNamespace(t, nil, ""), fullCatalog))
	harness.Must(t, isOnly(findings, dryrun.RuleUnchecked, 2, `a right is missing: User "ann"`))
}

const webhookConfiguration = `
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: {name: NAMESPACE}
webhooks:
  - name: policy.example.com
    admissionReviewVersions: [v1]
    sideEffects: None
    clientConfig: {url: %q, caBundle: %s}
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: NAMESPACE}}
    rules: [{apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}]`

func TestAWebhookThatDeniesIsAnErrorAndOneThatFailsIsAWarning(t *testing.T) {
	webhook := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var review admissionv1.AdmissionReview
		if err := json.NewDecoder(r.Body).Decode(&review); err != nil || r.URL.Path == "/broken" {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		denial := &metav1.Status{Code: http.StatusInternalServerError, Message: "rule\n  failed at path /spec/hostname/"}
		review.Response = &admissionv1.AdmissionResponse{UID: review.Request.UID, Result: denial}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(review)
	}))
	defer webhook.Close()
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: webhook.Certificate().Raw})
	guardedBy := func(path string) string {
		bundle := base64.StdEncoding.EncodeToString(certificate)
		return newNamespace(t, nil, fmt.Sprintf(webhookConfiguration, webhook.URL+path, bundle))
	}
	eventuallyOnly(t, guardedBy("/deny"), plainCatalog, dryrun.RuleRefused, 6, "denied the request: rule failed")
	eventuallyOnly(t, guardedBy("/broken"), plainCatalog, dryrun.RuleUnchecked, 1, "failed calling webhook")
}
