//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	. "helm-sandbox/test/harness"
)

const idle = "sbx-pool=true"

func report(t testing.TB) (s client.Status) {
	t.Helper()
	Must(t, json.Unmarshal([]byte(cluster.Run("", "helm-sandbox", "status", "-n", System, "-o", "json").OK(t)), &s))
	return s
}

func level(t testing.TB, key string) apis.PoolStatus {
	t.Helper()
	for _, p := range report(t).Pools {
		if p.Key == key {
			return p
		}
	}
	return apis.PoolStatus{}
}

// full waits until a pool has just so many members, all ready and current.
func full(t testing.TB, key string, size int) {
	t.Helper()
	Eventually(t, func() error {
		members := 0
		for _, rs := range cluster.ReplicaSets(t, idle) {
			if rs.Annotations[apis.AnnotationPool] != key {
				continue
			}
			members++
			if rs.Status.ReadyReplicas != 1 || rs.Annotations[apis.AnnotationClaim] != "" {
				return fmt.Errorf("%s is not ready and idle: %v", rs.Name, rs.Annotations)
			}
		}
		if members != size {
			return fmt.Errorf("pool %s has %d members, not %d", key, members, size)
		}
		p := level(t, key)
		return Want(p.Ready == size && p.Outdated == 0, "the status is %+v", p)
	})
}

// started waits until a sandbox runs and its gate is open, and returns how and why it started.
func started(t testing.TB, name string) (start, reason string) {
	t.Helper()
	running(t, name)
	Eventually(t, func() error {
		rs := cluster.ReplicaSet(t, name)
		start = rs.Annotations[apis.AnnotationStart]
		reason = rs.Annotations[apis.AnnotationReason]
		return Want(len(rs.Spec.Template.Spec.SchedulingGates) == 0, "%s is gated", name)
	})
	return start, reason
}

func create(t testing.TB, name string, annotations ...string) {
	t.Helper()
	_, err := cluster.Create(t, name, annotations...)
	Must(t, err)
}

// census follows the pool members until the test ends.
type census struct {
	sync.Mutex
	created, most int
}

func follow(t testing.TB, selector string) *census {
	t.Helper()
	sets := cluster.AppsV1().ReplicaSets(Sandboxes)
	list, err := sets.List(t.Context(), metav1.ListOptions{LabelSelector: selector})
	Must(t, err)
	since := metav1.ListOptions{LabelSelector: selector, ResourceVersion: list.ResourceVersion}
	events, err := sets.Watch(context.WithoutCancel(t.Context()), since)
	Must(t, err)
	t.Cleanup(events.Stop)
	c := &census{}
	members := map[string]bool{}
	for _, rs := range list.Items {
		members[rs.Name] = true
	}
	go func() {
		for e := range events.ResultChan() {
			if rs, ok := e.Object.(*appsv1.ReplicaSet); ok {
				c.Lock()
				if e.Type == watch.Added {
					c.created++
				}
				members[rs.Name] = true
				if e.Type == watch.Deleted || rs.Annotations[apis.AnnotationClaim] != "" {
					delete(members, rs.Name)
				}
				c.most = max(c.most, len(members))
				c.Unlock()
			}
		}
	}()
	return c
}

func (c *census) read() (created, most int) {
	c.Lock()
	defer c.Unlock()
	return c.created, c.most
}

func TestThirtyStubsAgainstAPoolOfTen(t *testing.T) {
	configure(t, catalogue(entry("crowd", `"pool": {"size": 10}`)))
	full(t, "crowd", 10)
	var group sync.WaitGroup
	for i := range 30 {
		group.Go(func() {
			_, err := cluster.Create(t, fmt.Sprint("crowd-", i), "template=crowd")
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	warm := 0
	pods := map[string]bool{}
	for i := range 30 {
		if start, _ := started(t, fmt.Sprint("crowd-", i)); start == apis.StartWarm {
			warm++
		}
		pods[running(t, fmt.Sprint("crowd-", i)).Name] = true
	}
	t.Logf("%d warm", warm)
	if warm < 10 || len(pods) != 30 {
		t.Errorf("%d started warm, in %d pods", warm, len(pods))
	}
	full(t, "crowd", 10)
	tidy(t)
	Contains(t, metrics(t, corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: leader(t)}}),
		`helm_sandbox_pool_members{pool="crowd",state="ready"} 10`,
		`helm_sandbox_starts_total{start="warm"}`,
		"helm_sandbox_claim_duration_seconds_count")
}

func TestFillingAPoolOfFiftyTakesFiftyCreates(t *testing.T) {
	seen := follow(t, "sbx-template=fifty")
	configure(t, catalogue(entry("fifty", `"pool": {"size": 50}, "noStartupProbe": true`)))
	full(t, "fifty", 50)
	if created, _ := seen.read(); created != 50 {
		t.Errorf("%d creates", created)
	}
	configure(t, catalogue())
	full(t, "fifty", 0)
}

func TestAnUpdateRenewsIdleMembersOnly(t *testing.T) {
	version := func(n, more string) map[string]string {
		return catalogue(entry("renewed", `"envVars": {"V": "`+n+`"}, "pool": {"size": 8`+more+`}`))
	}
	configure(t, version("1", ""))
	full(t, "renewed", 8)
	create(t, "before", "template=renewed")
	pod := running(t, "before")
	full(t, "renewed", 8)

	seen := follow(t, idle+",sbx-template=renewed")
	configure(t, version("1", `, "startupTimeout": 20`))
	full(t, "renewed", 8)
	if created, _ := seen.read(); created != 0 {
		t.Errorf("a change that leaves the member alone made %d", created)
	}
	configure(t, version("2", ""))
	for i := range 4 {
		create(t, fmt.Sprint("during-", i), "template=renewed")
		if env := running(t, fmt.Sprint("during-", i)).Spec.Containers[0].Env; env[len(env)-1].Value != "2" {
			t.Errorf("an outdated member was handed out: %v", env)
		}
	}
	full(t, "renewed", 8)
	if _, most := seen.read(); most > 10 {
		t.Errorf("a pool of 8 reached %d", most)
	}
	samePod(t, "before", pod)
}

func TestAPoolGrowsWithDemandUnderALongName(t *testing.T) {
	name := strings.Repeat("n", 63)
	configure(t, catalogue(entry(name, `"pool": {"minIdle": 1, "maxIdle": 3}`)))
	full(t, name, 1)
	create(t, "long", "template="+name)
	if start, reason := started(t, "long"); start != apis.StartWarm {
		t.Errorf("cold: %s", reason)
	}
	for i := range 3 {
		create(t, fmt.Sprint("more-", i), "template="+name)
	}
	full(t, name, 3)
}

func TestAMemberThatNeverStartsShowsWhy(t *testing.T) {
	configure(t, catalogue(`{"name": "absent", "image": "registry.invalid/absent:1", "pool": {"size": 1}}`))
	Eventually(t, func() error {
		return Want(strings.Contains(level(t, "absent").Problem, "Image"), "the status is %+v", level(t, "absent"))
	})
	Contains(t, cluster.Run("", "helm-sandbox", "status").OK(t), "POOL", "registry.invalid/absent:1")
	cluster.Event(t, System, "PoolTrouble", "absent")
	created := cluster.Send(Stub("box", "template=absent"), "create", "-o", "yaml").OK(t)
	Contains(t, created, "start: cold", "no member of the pool was ready")
}

func TestNoUserCanMakeOrChangeAMember(t *testing.T) {
	configure(t, catalogue(entry("guarded", `"pool": {"size": 1}`)))
	full(t, "guarded", 1)
	member := cluster.ReplicaSets(t, idle+",sbx-template=guarded")[0]
	const refusal = "only the server may change a pool member"
	cluster.Kubectl("set", "env", "rs/"+member.Name, "A=1").Refused(t, refusal)
	cluster.Kubectl("annotate", "rs", member.Name, apis.AnnotationPool+"-").Refused(t, refusal)

	// The copies are older than the member by their own account, so they would be handed out first.
	sets := cluster.AppsV1().ReplicaSets(Sandboxes)
	forge := func(name string, change func(*appsv1.ReplicaSet)) error {
		rs := &appsv1.ReplicaSet{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: member.Labels, Annotations: member.DeepCopy().Annotations},
			Spec:       *member.Spec.DeepCopy(),
		}
		rs.Annotations[apis.AnnotationCreated] = "2001-01-01T00:00:00Z"
		rs.Spec.Selector.MatchLabels["sandbox"] = name
		rs.Spec.Template.Labels["sandbox"] = name
		change(rs)
		_, err := sets.Create(t.Context(), rs, metav1.CreateOptions{})
		t.Cleanup(func() { cluster.Kubectl("delete", "rs", name, "--wait=false") })
		return err
	}
	err := forge("copy", func(*appsv1.ReplicaSet) {})
	if err == nil {
		t.Error("a copy of a member was admitted")
	}
	Must(t, forge("labels", func(rs *appsv1.ReplicaSet) { rs.Annotations = nil }))
	Must(t, forge("owned", func(rs *appsv1.ReplicaSet) {
		// Admission lets a Deployment's ReplicaSets pass, and the garbage collector leaves those of an unknown group.
		rs.OwnerReferences = []metav1.OwnerReference{
			{APIVersion: "other.example.com/v1", Kind: "Deployment", Name: "x", UID: "1", Controller: new(true)},
		}
	}))
	running(t, "labels")
	running(t, "owned")
	create(t, "victim", "template=guarded")
	if pod := running(t, "victim"); !strings.HasPrefix(pod.Name, member.Name) {
		t.Errorf("got the pod %s, not that of %s", pod.Name, member.Name)
	}
}
