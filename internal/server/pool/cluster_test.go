package pool_test

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/cache"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
	. "helm-sandbox/test/harness"
)

// serverUser is the one user that may write to a member.
const serverUser = "system:serviceaccount:" + System + ":" + apis.ServerName

func TestMain(m *testing.M) { Main(m) }

// configure makes a template the only one. Fields holds its JSON fields beside the name and the image.
func configure(t *testing.T, name, fields string) *Stack {
	t.Helper()
	stack := SharedStack(t)
	template := fmt.Sprintf(`{"name": %q, "image": "busybox:1.37", %s}`, name, fields)
	stack.Configure(t, map[string]string{apis.KeyTemplates: template})
	return stack
}

func membersOf(t *testing.T, stack *Stack, template string) []appsv1.ReplicaSet {
	t.Helper()
	return stack.ReplicaSets(t, "sbx-pool=true,sbx-template="+template)
}

// awaitMembers waits until a pool is full of ready members, none of them among the old ones, and returns them.
func awaitMembers(t *testing.T, stack *Stack, template string, size int, old ...appsv1.ReplicaSet) []appsv1.ReplicaSet {
	t.Helper()
	var members []appsv1.ReplicaSet
	Eventually(t, func() error {
		members = membersOf(t, stack, template)
		for _, m := range members {
			isOld := slices.ContainsFunc(old, func(rs appsv1.ReplicaSet) bool { return rs.UID == m.UID })
			if isOld || m.Status.ReadyReplicas != 1 {
				return fmt.Errorf("member %s is old or not ready", m.Name)
			}
		}
		return Want(len(members) == size, "%d members, want %d", len(members), size)
	})
	stack.AwaitPool(t, template, size)
	return members
}

// awaitPod waits until a ReplicaSet is not gated and has just one pod, which is ready.
func awaitPod(t *testing.T, stack *Stack, name string) corev1.Pod {
	t.Helper()
	var pods []corev1.Pod
	Eventually(t, func() error {
		rs := stack.ReplicaSet(t, name)
		pods = stack.Pods(t, Sandboxes, "sbx-id="+rs.Labels[apis.LabelID])
		if len(pods) != 1 || kube.IsGated(&rs.Spec.Template.Spec) {
			return fmt.Errorf("%s is gated, or has %d pods", name, len(pods))
		}
		return Want(kube.IsReady(&pods[0]) && metav1.IsControlledBy(&pods[0], rs), "its pod is not ready, or not its own")
	})
	return pods[0]
}

func createStub(t *testing.T, stack *Stack, name string, annotations ...string) {
	t.Helper()
	_, err := stack.Create(t, name, annotations...)
	Must(t, err)
}

func wantStart(t *testing.T, stack *Stack, name, start, reason string) {
	t.Helper()
	annotations := stack.ReplicaSet(t, name).Annotations
	Contains(t, annotations[apis.AnnotationStart]+": "+annotations[apis.AnnotationReason], start+": ", reason)
}

func wantClaimLines(t *testing.T, stack *Stack, template string, want ...LogLine) {
	t.Helper()
	for i := range want {
		want[i].Action = "claim member"
		want[i].Template = template
	}
	lines := stack.Logs.Lines("claim member", `"template":"`+template+`"`)
	for i := range lines {
		lines[i].Reason = "" // It is the API server's.
	}
	if diff := cmp.Diff(want, lines); diff != "" {
		t.Error(diff)
	}
}

func TestAPoolFillsRenewsAndIsRemoved(t *testing.T) {
	stack := configure(t, "renewed", `"envVars": {"V": "1"}, "pool": {"size": 2}`)
	first := awaitMembers(t, stack, "renewed", 2)
	stack.Metric(t, `helm_sandbox_pool_members{pool="renewed",state="ready"} 2`)

	configure(t, "renewed", `"envVars": {"V": "2"}, "pool": {"size": 2}`)
	for _, m := range awaitMembers(t, stack, "renewed", 2, first...) {
		Contains(t, m.Annotations[apis.AnnotationData], `"V":"2"`)
	}

	configure(t, "renewed", `"envVars": {"V": "2"}`)
	Eventually(t, func() error {
		left := len(membersOf(t, stack, "renewed")) + len(stack.Pods(t, Sandboxes, "sbx-template=renewed"))
		pools := stack.Report(t).Pools
		return Want(left == 0 && len(pools) == 0, "%d objects are left, and the report has %v", left, pools)
	})
}

func TestAnEditThatCannotRunLeavesTheMembersUntilItIsUndone(t *testing.T) {
	const good = `"pool": {"size": 2}`
	stack := configure(t, "held", good)
	before := awaitMembers(t, stack, "held", 2)
	const patched = `"image": "busybox:1.37", "patch": `
	for reason, template := range map[string]string{
		"ErrImagePull":          `"image": "` + AbsentImage + `"`,
		"no PriorityClass":      patched + `{"spec": {"priorityClassName": "absent"}}`,
		"activeDeadlineSeconds": patched + `{"spec": {"activeDeadlineSeconds": 60}}`,
	} {
		data := map[string]string{apis.KeyTemplates: `{"name": "held", ` + template + `, ` + good + `}`}
		stack.ConfigureUnchecked(t, data)
		Eventually(t, func() error {
			pools := stack.Report(t).Pools
			isHeld := len(pools) == 1 && pools[0].Outdated == 2 && strings.Contains(pools[0].Problem, "members are kept")
			return Want(isHeld && strings.Contains(pools[0].Problem, reason), "want %s, the report has %+v", reason, pools)
		})
	}

	configure(t, "held", good)
	for i, m := range awaitMembers(t, stack, "held", 2) {
		if m.UID != before[i].UID {
			t.Errorf("member %s has taken the place of %s", m.Name, before[i].Name)
		}
	}
}

func TestATeamsPoolOutlastsASandboxTemplateThatCannotRenderIt(t *testing.T) {
	stack := configure(t, "other", `"port": 80`)
	const template = `{"template_id": "own", "spec": {"pool": {"minIdle": 1, "maxIdle": 1},
		"mainContainer": {"image": "busybox:1.37", "resources": {"cpu": "20m", "memory": "32Mi"}}}}`
	stack.API.Call(t, AnnKey, "POST /api/v1/templates", template).Is(t, http.StatusCreated)
	defer stack.API.Call(t, AnnKey, "DELETE /api/v1/templates/own", "")
	stack.AwaitPool(t, "blue:own", 1)
	before := membersOf(t, stack, "own")[0]

	text := stack.API.Call(t, AnnKey, "GET /api/v1/config/sandbox-template", "").Text("data")
	const mistake = `{{ if eq .Sandbox.Template "own" }}{{ fail "not this one" }}{{ end }}`
	stack.Configure(t, map[string]string{apis.KeyTemplates: "[]", apis.KeySandboxTemplate: text + mistake})
	Eventually(t, func() error {
		report := stack.Report(t)
		isHeld := len(report.Pools) == 1 && strings.Contains(report.Pools[0].Problem, "not this one")
		isListed := len(report.Findings) == 1 && report.Findings[0].Team == "blue"
		return Want(isHeld && isListed, "the report is %+v", report)
	})

	configure(t, "other", `"port": 80`)
	stack.AwaitPool(t, "blue:own", 1)
	if after := membersOf(t, stack, "own")[0]; after.UID != before.UID {
		t.Errorf("member %s has taken the place of %s", after.Name, before.Name)
	}
}

func TestAStubTakesAMembersPodAtFullSize(t *testing.T) {
	// The pod's address is this machine's, so the listener stands for the sandbox's own port.
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	_, port, err := net.SplitHostPort(listener.Addr().String())
	Must(t, err)
	stack := configure(t, "small", `"port": `+port+`,
		"resources": {"cpu": "200m", "memory": "200Mi", "cpuLimit": "1", "memoryLimit": "1Gi"},
		"pool": {"size": 1, "probePort": 8888,
			"resources": {"cpu": "10m", "memory": "60Mi", "cpuLimit": "200m", "memoryLimit": "100Mi"}}`)
	member := awaitMembers(t, stack, "small", 1)[0]
	idle := awaitPod(t, stack, member.Name)

	createStub(t, stack, "stub", "template=small")
	pod := awaitPod(t, stack, "stub")
	wantStart(t, stack, "stub", "warm", "claimed from pool small")
	if pod.UID != idle.UID || pod.Annotations[apis.AnnotationPool] != "" || pod.Labels[apis.LabelPool] != "false" {
		t.Errorf("want the pod %s without its pool's marks, got %+v", idle.Name, pod.ObjectMeta)
	}
	if len(stack.ReplicaSet(t, "stub").ManagedFields) == 0 {
		t.Error("the stub has lost its managed fields, which a server-side apply needs")
	}
	before := kube.MainStatus(&idle).Resources.Limits.Memory().String()
	after := kube.MainStatus(&pod).Resources.Limits.Memory().String()
	if before != "100Mi" || after != "1Gi" {
		t.Errorf("the memory limit went from %s to %s", before, after)
	}
	stack.Event(t, Sandboxes, "WarmStart", "claimed from pool small")
	wantClaimLines(t, stack, "small",
		LogLine{User: "admin", Object: "sandboxes/" + member.Name, Result: "ok", Detail: "small"})
	awaitMembers(t, stack, "small", 1, member)
}

func TestAnAPIRequestBecomesTheOldestMemberAndThePoolGrows(t *testing.T) {
	stack := configure(t, "api", `"pool": {"minIdle": 2, "maxIdle": 3}`)
	members := awaitMembers(t, stack, "api", 2)
	oldest := slices.MinFunc(members, func(a, b appsv1.ReplicaSet) int {
		return kube.Created(&a).Compare(kube.Created(&b))
	})
	idle := awaitPod(t, stack, oldest.Name)

	id := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "api"}`).Is(t, http.StatusCreated).Text("sandboxID")
	if id != oldest.Labels[apis.LabelID] {
		t.Fatalf("got the sandbox %s, want the member %s", id, oldest.Name)
	}
	wantStart(t, stack, oldest.Name, "warm", "claimed from pool api")
	pod := awaitHandedOver(t, stack, oldest.Name)
	if pod.UID != idle.UID || pod.Labels[apis.LabelUser] != "ann" {
		t.Errorf("want the pod %s as ann's, got %+v", idle.Name, pod.ObjectMeta)
	}
	if tracked := slices.Concat(pod.ManagedFields, stack.ReplicaSet(t, oldest.Name).ManagedFields); len(tracked) > 0 {
		t.Errorf("the API server still records the writes of %s", tracked[0].Manager)
	}
	wantClaimLines(t, stack, "api",
		LogLine{User: "ann", Team: "blue", Object: "sandboxes/" + oldest.Name, Result: "ok", Detail: "api"})
	awaitMembers(t, stack, "api", 3, oldest)
}

func TestAClaimDiscardsTwoFailingMembersAndThenStartsCold(t *testing.T) {
	// The simulated node has no exec, so every startupCmd fails.
	stack := configure(t, "failing", `"noStartupProbe": true,
		"pool": {"size": 3, "warmupCmd": "sleep 999", "startupCmd": "serve", "passEnv": true}`)
	members := awaitMembers(t, stack, "failing", 3)
	slices.SortFunc(members, func(a, b appsv1.ReplicaSet) int { return kube.Created(&a).Compare(kube.Created(&b)) })

	createStub(t, stack, "unlucky", "template=failing")
	if pod := awaitPod(t, stack, "unlucky"); pod.GenerateName != "unlucky-" {
		t.Errorf("it got the pod %s", pod.Name)
	}
	wantStart(t, stack, "unlucky", "cold", "member "+members[1].Name+" failed: startupCmd failed")
	stack.Event(t, Sandboxes, "ColdStart", "member "+members[1].Name+" failed")
	stack.Event(t, System, "PoolTrouble", "pool failing: a claim failed: startupCmd failed")
	wantClaimLines(t, stack, "failing",
		LogLine{User: "admin", Object: "sandboxes/" + members[0].Name, Result: "failed", Detail: "failing"},
		LogLine{User: "admin", Object: "sandboxes/" + members[1].Name, Result: "failed", Detail: "failing"})
	if lines := stack.Logs.Lines("claim member", "startupCmd failed"); len(lines) > 0 {
		t.Errorf("a claim's line holds an error's text: %+v", lines)
	}
	Eventually(t, func() error {
		ids := members[0].Labels[apis.LabelID] + "," + members[1].Labels[apis.LabelID]
		selector := "sbx-id in (" + ids + ")"
		left := len(stack.ReplicaSets(t, selector)) + len(stack.Pods(t, Sandboxes, selector))
		return Want(left == 0, "%d objects of the failed members are left", left)
	})
	stack.ReplicaSet(t, members[2].Name)
}

func TestAMemberWhoseClaimWasCutOffIsReplaced(t *testing.T) {
	stack := configure(t, "abandoned", `"pool": {"size": 1}`)
	member := awaitMembers(t, stack, "abandoned", 1)[0]
	claim := apis.AnnotationClaim + `={"until": "2001-01-01T00:00:00Z"}`
	stack.Kubectl("annotate", "--as", serverUser, "--overwrite", "rs", member.Name, claim).OK(t)
	awaitMembers(t, stack, "abandoned", 1, member)
}

func TestAPoolWithNoReadyMemberSaysWhy(t *testing.T) {
	stack := SharedStack(t)
	template := `{"name": "absent", "image": "` + AbsentImage + `", "pool": {"size": 1}}`
	stack.Configure(t, map[string]string{apis.KeyTemplates: template})
	Eventually(t, func() error {
		pools := stack.Report(t).Pools
		return Want(len(pools) == 1 && pools[0].Problem == "ErrImagePull: not found", "the report has %+v", pools)
	})

	Contains(t, stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "absent"}`).Body, "ErrImagePull")
	line := stack.Logs.Await(t, "claim member", "absent")
	if line.Result != "failed" || line.Object != "" || line.Detail != "absent: no member of the pool was ready" {
		t.Errorf("got %+v", line)
	}
}

func TestEachPoolWithAProblemGetsItsOwnEvent(t *testing.T) {
	stack := SharedStack(t)
	const rest = `"image": "` + AbsentImage + `", "pool": {"size": 1}`
	templates := `[{"name": "first", ` + rest + `}, {"name": "second", ` + rest + `}]`
	stack.Configure(t, map[string]string{apis.KeyTemplates: templates})
	stack.Event(t, System, "PoolTrouble", "pool first: ErrImagePull: not found")
	stack.Event(t, System, "PoolTrouble", "pool second: ErrImagePull: not found")
}

// connectAsServer returns another replica's view of the cluster.
func connectAsServer(t *testing.T, stack *Stack) *kube.Cluster {
	t.Helper()
	config := rest.CopyConfig(stack.Config)
	config.Impersonate.UserName = serverUser
	clientset, err := kubernetes.NewForConfig(config)
	Must(t, err)
	informers, err := cache.New(config, kube.CacheOptions([]string{Sandboxes}))
	Must(t, err)
	cluster := &kube.Cluster{Interface: clientset, Config: config, Cache: informers, Namespace: Sandboxes}
	Must(t, cluster.Index(t.Context()))

	var running sync.WaitGroup
	running.Go(func() { _ = informers.Start(t.Context()) })
	t.Cleanup(running.Wait)
	informers.WaitForCacheSync(t.Context())
	return cluster
}

// asSandbox returns a member as a user's sandbox.
func asSandbox(member *appsv1.ReplicaSet, user string) (manifest.Object, error) {
	rs := member.DeepCopy()
	rs.Annotations = map[string]string{
		apis.AnnotationExpanded: "{}",
		apis.AnnotationSender:   user,
		apis.AnnotationData:     member.Annotations[apis.AnnotationData],
	}
	rs.Spec.Template.Annotations = map[string]string{"claimed-by": user, apis.AnnotationSafeToEvict: "false"}
	return runtime.DefaultUnstructuredConverter.ToUnstructured(rs)
}

func TestReplicasThatRaceForAMemberNeverShareIt(t *testing.T) {
	stack := configure(t, "contested", `"pool": {"size": 1}`)
	member := &awaitMembers(t, stack, "contested", 1)[0]
	cluster := connectAsServer(t, stack)
	pools := []*engine.Pool{{Key: "contested", Revision: member.Annotations[apis.AnnotationRevision]}}
	request := pool.Request{StartPlan: engine.StartPlan{Pools: pools}}

	const replicas = 6
	var picked, finished sync.WaitGroup
	picked.Add(replicas)
	winners := make(chan string, replicas)
	for i := range replicas {
		user := fmt.Sprint("user-", i)
		// Every replica picks the member before any of them reserves it.
		hasPicked := sync.OnceFunc(picked.Done)
		render := func(id string) (manifest.Object, error) {
			hasPicked()
			picked.Wait()
			if id != member.Labels[apis.LabelID] {
				return nil, pool.ErrCannotRelabel // The pool has been refilled already.
			}
			return asSandbox(member, user)
		}
		finished.Go(func() {
			defer hasPicked()
			claimer := &pool.Claimer{Cluster: cluster, Armer: &envd.Armer{Cluster: cluster}}
			if _, err := claimer.Relabel(t.Context(), request, render); err == nil {
				winners <- user
			}
		})
	}
	finished.Wait()

	if len(winners) != 1 {
		t.Fatalf("%d claims got the member", len(winners))
	}
	winner := <-winners
	sender := stack.ReplicaSet(t, member.Name).Annotations[apis.AnnotationSender]
	podUser := awaitHandedOver(t, stack, member.Name).Annotations["claimed-by"]
	if sender != winner || podUser != winner {
		t.Errorf("%s won, but the sandbox is %s's and the pod is %s's", winner, sender, podUser)
	}
}

func TestMoreStubsThanMembersEachGetAPodOfTheirOwn(t *testing.T) {
	stack := configure(t, "crowd", `"pool": {"size": 3}`)
	members := awaitMembers(t, stack, "crowd", 3)
	names := []string{"crowd-a", "crowd-b", "crowd-c", "crowd-d", "crowd-e", "crowd-f"}
	var created sync.WaitGroup
	for _, name := range names {
		created.Go(func() {
			if _, err := stack.Create(t, name, "template=crowd"); err != nil {
				t.Error(err)
			}
		})
	}
	created.Wait()

	takenFrom := map[string]int{}
	for _, name := range names {
		takenFrom[awaitPod(t, stack, name).GenerateName]++
	}
	for _, m := range members {
		if takenFrom[m.Name+"-"] != 1 {
			t.Errorf("member %s did not serve exactly one stub: %v", m.Name, takenFrom)
		}
	}
}
