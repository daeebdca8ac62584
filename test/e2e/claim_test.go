//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// twoPhase idles on one port at a small size, and serves on another once claimed.
func twoPhase(name, startup, more string) string {
	return fmt.Sprintf(`{"name": %q, "description": "A test.", "image": %q, "port": 49999,
		"cmd": "sh", "args": ["-c", "trap exit TERM; echo cold >/tmp/index.html; httpd -p 49999 -h /tmp; sleep 9999 & wait"],
		"resources": {"cpu": "0.2", "memory": "200Mi", "cpuLimit": "1", "memoryLimit": "1Gi"},
		"pool": {"size": 1, "probePort": 8888, "startupCmd": %q,
			"warmupCmd": ["sh", "-c", "trap exit TERM; httpd -p 8888; sleep 9999 & wait"],
			"resources": {"cpu": "0", "memory": "60Mi", "cpuLimit": "0.2", "memoryLimit": "100Mi"}%s}}`,
		name, busybox, startup, more)
}

const serve = `printf %s "${WORD-warm}" >/tmp/index.html; httpd -p 49999 -h /tmp`

func inside(t testing.TB, pod corev1.Pod, script string) string {
	t.Helper()
	return strings.TrimSpace(cluster.Kubectl("exec", pod.Name, "-c", "sandbox", "--", "sh", "-c", script).OK(t))
}

// limits reads the memory in MiB and the CPU quota from the container's cgroup, of either version.
func limits(t *testing.T, pod corev1.Pod) string {
	t.Helper()
	return inside(t, pod, `cd /sys/fs/cgroup; m=$(cat memory.max memory/memory.limit_in_bytes 2>/dev/null)
		set -- $(cat cpu.max cpu/cpu.cfs_quota_us 2>/dev/null); echo $((m / 1048576))Mi $(($1 / 100))m`)
}

func serves(t *testing.T, pod corev1.Pod, want string) {
	t.Helper()
	Eventually(t, func() error {
		body, err := cluster.CoreV1().Pods(Sandboxes).ProxyGet("http", pod.Name, "49999", "/", nil).DoRaw(t.Context())
		return Want(strings.TrimSuffix(string(body), "\n") == want, "%s serves %q (%v)", pod.Name, body, err)
	})
}

func idlePod(t *testing.T, key string) corev1.Pod {
	t.Helper()
	for _, pod := range cluster.Pods(t, Sandboxes, idle) {
		if pod.Annotations[apis.AnnotationPool] == key && isReady(pod) {
			return pod
		}
	}
	t.Fatalf("pool %s has no pod", key)
	return corev1.Pod{}
}

// tidy waits until no stub is gated, no member reserved, and every pod is its ReplicaSet's only one.
func tidy(t *testing.T) {
	t.Helper()
	Eventually(t, func() error {
		owners := map[string]int{}
		for _, rs := range cluster.ReplicaSets(t, "sbx-id") {
			owners[rs.Name] = 1
			if len(rs.Spec.Template.Spec.SchedulingGates) > 0 || rs.Annotations[apis.AnnotationClaim] != "" {
				return fmt.Errorf("%s is gated or reserved", rs.Name)
			}
		}
		for _, pod := range cluster.Pods(t, Sandboxes, "sbx-id") {
			owner := metav1.GetControllerOf(&pod)
			if owner == nil || owners[owner.Name] != 1 || len(pod.Spec.SchedulingGates) > 0 {
				return fmt.Errorf("pod %s is an orphan, a double or gated", pod.Name)
			}
			owners[owner.Name]--
		}
		return nil
	})
}

func TestTwoPhases(t *testing.T) {
	configure(t, catalogue(twoPhase("two", serve, `, "passEnv": true`)))
	full(t, "two", 1)
	member := idlePod(t, "two")
	if got := limits(t, member); got != "100Mi 200m" {
		t.Errorf("idle at %s", got)
	}
	cluster.Send(Stub("two", "template=two"), "create", "--dry-run=server").OK(t)
	const word = "it's $HOME; `a` \"b\"\n#"
	stub := Stub("two", "template=two", fmt.Sprintf("env={WORD: %q}", word))
	cluster.Send(stub, "apply").OK(t)
	if start, reason := started(t, "two"); start != apis.StartWarm {
		t.Fatalf("cold: %s", reason)
	}
	samePod(t, "two", member)
	if got := limits(t, member); got != "1024Mi 1000m" {
		t.Errorf("claimed at %s", got)
	}
	serves(t, member, word)
	cluster.Send(stub, "diff").OK(t)
	cluster.Send(stub, "replace").OK(t)
	cluster.Event(t, Sandboxes, "WarmStart", "pool two")

	cluster.Kubectl("annotate", "rs", "two", "helm-sandbox/memory-limit=1500Mi").OK(t)
	Eventually(t, func() error { return Want(limits(t, member) == "1500Mi 1000m", "not resized") })
	samePod(t, "two", member)

	cluster.Kubectl("exec", member.Name, "--", "kill", "1")
	Eventually(t, func() error {
		return Want(running(t, "two").Status.ContainerStatuses[0].RestartCount == 1, "no restart")
	})
	serves(t, member, word)

	cluster.Kubectl("delete", "pod", member.Name, "--wait=false").OK(t)
	replaced := running(t, "two")
	serves(t, replaced, "cold")
	if got := limits(t, replaced); got != "1500Mi 1000m" {
		t.Errorf("replaced at %s", got)
	}
}

func TestAServerInTheForegroundOutlivesItsStart(t *testing.T) {
	configure(t, catalogue(twoPhase("front", serve+" -f", "")))
	full(t, "front", 1)
	create(t, "front", "template=front")
	started(t, "front")
	full(t, "front", 1)
	serves(t, running(t, "front"), "warm")
}

func TestWhatCannotStartWarmStartsColdAndSaysWhy(t *testing.T) {
	configure(t, catalogue(
		entry("fine", `"pool": {"size": 1}`),
		twoPhase("failing", "echo no such luck; exit 3", ""),
		twoPhase("mute", "true", `, "startupTimeout": 1`),
	))
	for _, key := range []string{"fine", "failing", "mute"} {
		full(t, key, 1)
	}
	used := idlePod(t, "failing")
	cases := map[string][]string{
		"exit code 3":               {"template=failing"},
		"port 49999 did not accept": {"template=mute"},
		"no prewarming":             {"template=fine", "prewarm=none"},
		"sets the variable A":       {"template=fine", "env={A: b}"},
	}
	for why, annotations := range cases {
		create(t, "cold-"+why[:2], annotations...)
	}
	for why := range cases {
		if start, reason := started(t, "cold-"+why[:2]); start != apis.StartCold || !strings.Contains(reason, why) {
			t.Errorf("%s: %s, want cold: %s", start, reason, why)
		}
	}
	elsewhere := cluster.Send(Stub("box", "template=fine"), "create", "--dry-run=server", "-n", "default", "-o", "json")
	Contains(t, elsewhere.OK(t), "cannot leave its namespace")
	full(t, "failing", 1)
	Contains(t, level(t, "failing").Problem, "a claim failed", "exit code 3")
	if idlePod(t, "failing").UID == used.UID {
		t.Error("a used pod is back in the pool")
	}
	tidy(t)
}

func TestAnUnreadyOrTerminatingMemberIsNeverHandedOut(t *testing.T) {
	data := catalogue(strings.Replace(entry("frail", `"pool": {"size": 2}`), "trap exit TERM; ", "", 1))
	const ports = "          ports:"
	const probe = "          readinessProbe: " +
		"{exec: {command: [test, '!', -e, /tmp/ill]}, periodSeconds: 1, failureThreshold: 1}\n"
	defaultTemplate := Read(t, Path("internal", "core", "config", "defaults", "sandbox.yaml"))
	data["config-sandbox-template"] = strings.Replace(defaultTemplate, ports, probe+ports, 1)
	configure(t, data)
	full(t, "frail", 2)
	pods := cluster.Pods(t, Sandboxes, idle+",sbx-template=frail")
	inside(t, pods[0], "touch /tmp/ill")
	Eventually(t, func() error { return Want(level(t, "frail").Ready == 1, "still ready") })
	slowly := metav1.DeleteOptions{GracePeriodSeconds: new(int64(10))}
	Must(t, cluster.CoreV1().Pods(Sandboxes).Delete(t.Context(), pods[1].Name, slowly))
	create(t, "frail", "template=frail")
	started(t, "frail")
	if pod := running(t, "frail"); pod.UID == pods[0].UID || pod.UID == pods[1].UID {
		t.Errorf("got %s", pod.Name)
	}
}

func TestTheUnpatchedPoolGoesFirstAndASmallerMemberIsResized(t *testing.T) {
	// A slow start keeps the first pool empty for the second request.
	configure(t, catalogue(fmt.Sprintf(`{"name": "story", "image": %q,
		"cmd": "sh", "args": ["-c", "trap exit TERM; sleep 4; httpd -p 8080; sleep 9999 & wait"],
		"resources": {"cpu": "200m", "cpuLimit": "200m", "memory": "80Mi", "memoryLimit": "80Mi"},
		"pool": {"size": 1, "subsets": [{"name": "cheap", "size": 2, "patch": {"spec": {"containers": [
			{"name": "sandbox", "resources": {"requests": {"cpu": "100m"}, "limits": {"cpu": "100m"}}}]}}}]}}`, busybox)))
	full(t, "story", 1)
	full(t, "story/cheap", 2)
	if got := limits(t, idlePod(t, "story/cheap")); got != "80Mi 100m" {
		t.Errorf("idle at %s", got)
	}
	for i, key := range []string{"story", "story/cheap"} {
		create(t, fmt.Sprint("story-", i), "template=story")
		if _, reason := started(t, fmt.Sprint("story-", i)); reason != "claimed from pool "+key {
			t.Errorf("request %d: %s", i, reason)
		}
	}
	if got := limits(t, running(t, "story-1")); got != "80Mi 200m" {
		t.Errorf("claimed at %s", got)
	}
}
