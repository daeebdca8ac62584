//go:build e2e && lab

package e2e

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// ledger counts the sandboxes of a test. Each request carries its number as its user.
type ledger struct {
	sync.Mutex
	asked  int
	made   map[string]bool
	failed []string
}

// order asks for one sandbox, by a stub or through the API.
func (l *ledger) order(t *testing.T, api Endpoint, template string, asStub bool) {
	l.Lock()
	l.asked++
	ticket := fmt.Sprint("ticket-", l.asked)
	l.Unlock()
	var err error
	if asStub {
		_, err = cluster.Create(t, ticket, "template="+template, "user="+ticket)
	} else {
		var a Answer
		body := fmt.Sprintf(`{"template": %q, "user": %q}`, template, ticket)
		a, err = api.Try(t, RootKey, "POST /api/v1/sandbox", body)
		// On a slow machine, a cold start can take longer than a stopping replica waits for it.
		if err == nil && a.Status == 503 && strings.Contains(a.Body, "send the request again") {
			a, err = api.Try(t, RootKey, "POST /api/v1/sandbox", body)
		}
		if err == nil {
			err = Want(a.Status == 200, "%d: %s", a.Status, a.Body)
		}
	}
	l.Lock()
	defer l.Unlock()
	if l.made == nil {
		l.made = map[string]bool{}
	}
	if err != nil {
		l.failed = append(l.failed, ticket+": "+err.Error())
	} else {
		l.made[ticket] = true
	}
}

// balance waits until each sandbox that was made runs once, and nothing else does.
func (l *ledger) balance(t *testing.T) {
	t.Helper()
	var doubled, leaked int
	Eventually(t, func() error {
		found := map[string]bool{}
		ready := 0
		doubled, leaked = 0, 0
		for _, rs := range cluster.ReplicaSets(t, "sbx-pool=false") {
			ticket := rs.Labels["sbx-user"]
			switch {
			case found[ticket] || rs.Status.Replicas > 1:
				doubled++
			case !l.made[ticket]:
				leaked++
			default:
				found[ticket] = true
				ready += int(rs.Status.ReadyReplicas)
			}
		}
		return Want(ready == len(l.made) && doubled+leaked == 0,
			"%d of %d are ready, %d doubled, %d leaked", ready, len(l.made), doubled, leaked)
	})
	tidy(t)
	t.Logf("asked %d, made %d, doubled %d, leaked %d; failed: %q", l.asked, len(l.made), doubled, leaked, l.failed)
}

// service returns the API as the chart's Service balances it, which only the lab's network reaches.
func service(t *testing.T) Endpoint {
	replicas(t)
	ip := cluster.Kubectl("get", "service", "helm-sandbox", "-n", System, "-o", "jsonpath={.spec.clusterIP}").OK(t)
	return Endpoint("http://" + ip + ":10000")
}

func TestAStreamOfRequestsThroughFaults(t *testing.T) {
	certificate := func() string {
		text := metrics(t, cluster.Pods(t, System, servers)[0])
		_, rest, _ := strings.Cut(text, "\nhelm_sandbox_certificate_expiry_timestamp_seconds ")
		value, _, _ := strings.Cut(rest, "\n")
		return value
	}
	for name, fault := range map[string]func(*testing.T){
		"a replica is killed": kill,
		"the chart is upgraded": func(t *testing.T) {
			install("helm", "--set", "podAnnotations.round=fault").OK(t)
			Eventually(t, func() error {
				pods := cluster.Kubectl("get", "pods", "-n", System, "-o", "name").OK(t)
				return Want(strings.Count(pods, "\n") == 2, "an old server is still there")
			})
		},
		"the certificate rotates": func(t *testing.T) {
			before := certificate()
			cluster.Kubectl("delete", "secret", "helm-sandbox-tls", "-n", System).OK(t)
			Eventually(t, func() error {
				// An empty value is a failed scrape, not a new certificate.
				now := certificate()
				return Want(before != "" && now != "" && now != before, "the expiry was %q, and is %q", before, now)
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			configure(t, catalogue(entry("stream", `"pool": {"size": 3}`)))
			full(t, "stream", 3)
			api := service(t)
			l := &ledger{}
			ctx, stop := context.WithCancel(t.Context())
			var group sync.WaitGroup
			defer group.Wait()
			defer stop()
			// An unbounded stream would queue more cold starts than a slow machine can work off.
			inFlight := make(chan struct{}, 3)
			group.Go(func() {
				for i := 0; ctx.Err() == nil && i < 100; i++ {
					inFlight <- struct{}{}
					group.Go(func() {
						defer func() { <-inFlight }()
						l.order(t, api, "stream", i%2 == 0)
					})
					time.Sleep(500 * time.Millisecond)
				}
			})
			time.Sleep(2 * time.Second)
			fault(t)
			time.Sleep(2 * time.Second)
			stop()
			group.Wait()
			l.balance(t)
			mayFail := name == "a replica is killed"
			if (len(l.failed) > 0 && !mayFail) || len(l.made) < 4 {
				t.Errorf("requests failed: %q", l.failed)
			}
			full(t, "stream", 3)
		})
	}
}

func TestThePoolsConvergeAfterTheAPIServerFails(t *testing.T) {
	for name, fault := range map[string]func(*testing.T) (end func()){
		"it answers 500": func(t *testing.T) func() {
			lift := block(t, "request.operation == 'CREATE'")
			return func() {
				Eventually(t, func() error {
					return Want(strings.Contains(level(t, "steady").Problem, "creating a member"), "no problem shows")
				})
				time.Sleep(3 * time.Second)
				lift()
			}
		},
		"it restarts": func(t *testing.T) func() {
			return func() { Command{}.Run(Path("hack", "kube-lab"), "restart-api").OK(t) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			configure(t, catalogue(entry("steady", `"pool": {"size": 4}`)))
			full(t, "steady", 4)
			known := map[string]bool{}
			l := &ledger{}
			end := fault(t)
			for range 3 {
				l.order(t, "", "steady", true)
			}
			end()
			Eventually(t, func() error {
				members := cluster.ReplicaSets(t, idle+",sbx-template=steady")
				ready := 0
				for _, rs := range members {
					if rs.Annotations["status.helm-sandbox/claim"] == "" {
						known[rs.Name] = true
						ready += int(rs.Status.ReadyReplicas)
					}
				}
				return Want(len(members) == 4 && ready == 4, "%d members, %d ready", len(members), ready)
			})
			l.balance(t)
			if len(known) > 7 || len(l.failed) > 0 {
				t.Errorf("%d members were seen for a pool of 4 and 3 claims; failed: %q", len(known), l.failed)
			}
			full(t, "steady", 4)
		})
	}
}

func TestTheLastGoodStateHoldsWhenItsObjectsAreDeleted(t *testing.T) {
	data := catalogue(entry("held", `"pool": {"size": 1}`))
	configure(t, data)
	api := replicas(t)
	l := &ledger{}
	cluster.Kubectl("delete", "-n", System, "configmap/helm-sandbox", "secret/helm-sandbox-keys").OK(t)
	everyServer(t, "helm_sandbox_config_valid 0")
	everyServer(t, "helm_sandbox_keys_valid 0")
	cluster.Event(t, System, "KeysMissing", "last good keys hold")
	Contains(t, cluster.Run("", "helm-sandbox", "status").OK(t), "is missing")
	for i := range 4 {
		l.order(t, api[i/2], "held", i%2 == 0)
	}
	l.balance(t)
	if len(l.failed) > 0 {
		t.Errorf("requests failed: %q", l.failed)
	}
	full(t, "held", 1)
	dir := Folder(t, map[string]string{"templates.json": data[apis.KeyTemplates]})
	cluster.Run("", "helm-sandbox", "push", dir).OK(t)
	everyServer(t, "helm_sandbox_config_valid 1")
}

func TestAQuotaOrAFullNodeShowsInTheStatus(t *testing.T) {
	configure(t, catalogue())
	Eventually(t, func() error {
		return Want(cluster.Kubectl("get", "pods", "-o", "name").OK(t) == "", "pods are left")
	})
	cluster.Kubectl("create", "quota", "tight", "--hard=pods=2").OK(t)
	defer cluster.Kubectl("delete", "quota", "tight", "--ignore-not-found")
	showsProblem := func(key, word string) {
		t.Helper()
		Eventually(t, func() error {
			return Want(strings.Contains(level(t, key).Problem, word), "the status is %+v", level(t, key))
		})
	}
	seen := follow(t, idle)
	configure(t, catalogue(entry("tight", `"pool": {"size": 3}`)))
	showsProblem("tight", "exceeded quota")
	time.Sleep(3 * time.Second)
	if created, _ := seen.read(); created != 3 {
		t.Errorf("%d creates under the quota", created)
	}
	cluster.Kubectl("delete", "quota", "tight").OK(t)
	full(t, "tight", 3)

	l := &ledger{}
	l.order(t, "", "tight", true)
	l.balance(t)
	cluster.Kubectl("annotate", "rs", "ticket-1", "helm-sandbox/cpu=900").OK(t)
	Eventually(t, func() error {
		return Want(strings.Contains(fmt.Sprint(report(t).Sandboxes), "Infeasible"), "the status is %+v", report(t))
	})
	cluster.Kubectl("annotate", "rs", "ticket-1", "helm-sandbox/cpu-").OK(t)
	Eventually(t, func() error { return Want(len(report(t).Sandboxes) == 0, "the status is %+v", report(t)) })

	full(t, "tight", 3)
	before := cluster.ReplicaSets(t, idle)
	api := replicas(t)[0]
	for range 5 {
		api.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "tight", "cpu": "640", "cpu_limit": "641"}`).
			Is(t, 400, "fits no node")
	}
	// This fits the node, but not beside what runs there.
	whole := cluster.Kubectl("get", "nodes", "-o", "jsonpath={.items[0].status.allocatable.cpu}").OK(t)
	create(t, "huge", "template=tight", "cpu="+whole, "cpu-limit=901")
	Eventually(t, func() error {
		pods := cluster.Pods(t, Sandboxes, "sandbox=huge")
		waitsForANode := len(pods) == 1 && len(pods[0].Spec.SchedulingGates) == 0 && pods[0].Status.Phase == corev1.PodPending
		return Want(waitsForANode, "it has not fallen back to a cold start")
	})
	Contains(t, cluster.ReplicaSet(t, "huge").Annotations[apis.AnnotationReason], "cannot be resized", "Deferred")
	full(t, "tight", 3)
	for _, member := range before {
		cluster.ReplicaSet(t, member.Name)
	}
	configure(t, catalogue(`{"name": "vast", "image": "busybox:1.37", "resources": {"cpu": 900}, "pool": {"size": 1}}`))
	showsProblem("vast", "Insufficient cpu")
}

func TestEachLimitIsRefusedAndTheServerServesOn(t *testing.T) {
	configure(t, catalogue(entry("a", "")))
	api := replicas(t)[0]
	before := cluster.Pods(t, System, servers)
	if limit := before[0].Spec.Containers[0].Resources.Limits.Memory().String(); limit != "512Mi" {
		t.Fatalf("the server's memory is capped at %s", limit)
	}
	for _, c := range PastTheLimits() {
		var said string
		start := time.Now()
		switch {
		case c.Name == "request":
			said = api.Call(t, AnnKey, "POST /api/v1/sandbox", c.Stub).Body
		case c.Name == "catalogue" || c.Name == "ConfigMap":
			body := c.Files["templates.json"] + c.Files["cm.yaml"]
			said = api.Call(t, RootKey, "POST /api/v1/config/templates", body).Body
			c.Says = "limit of 1 MiB"
		case strings.HasSuffix(c.Name, "rule"):
			configure(t, Data(t, Folder(t, c.Files)))
			start = time.Now()
			said = cluster.Send(c.Stub, "create").Stderr
		default:
			said = fmt.Sprint(cluster.WriteConfig(t, map[string]string{
				apis.KeyValues:          c.Files["values.yaml"],
				apis.KeySandboxTemplate: c.Files["sandbox.yaml"],
			}))
		}
		t.Logf("%s: refused after %s", c.Name, time.Since(start).Round(time.Millisecond))
		Contains(t, said, c.Says)
	}
	configure(t, catalogue(entry("a", "")))
	l := &ledger{}
	l.order(t, api, "a", true)
	l.order(t, api, "a", false)
	l.balance(t)
	for i, pod := range cluster.Pods(t, System, servers) {
		restarted := pod.Status.ContainerStatuses[0].RestartCount != before[i].Status.ContainerStatuses[0].RestartCount
		if restarted || pod.UID != before[i].UID || len(l.failed) > 0 {
			t.Errorf("%s restarted, or requests failed: %q", pod.Name, l.failed)
		}
	}
}
