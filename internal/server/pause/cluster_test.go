package pause_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	. "helm-sandbox/test/harness"
)

func TestAFrozenSandboxKeepsItsPodAndGivesUpItsCPU(t *testing.T) {
	b := newBox(t, setUp(t), "frozen", "template=cold")
	b.ask(apis.PausedAnyDepth)
	if pause := b.await(apis.PhaseFrozen); !pause.Saved || !b.isFrozen(b.first) {
		t.Fatalf("it is not frozen and saved: %+v", pause)
	}
	b.awaitCPU("10m")
	b.API.Call(t, RootKey, "GET /api/v1/sandbox/frozen", "").Is(t, http.StatusOK, `"status":"paused"`)
	Eventually(t, func() error {
		pauses := b.Report(t).Pauses
		isFrozen := func(p apis.SandboxPause) bool { return p.Name == "frozen" && p.Phase == apis.PhaseFrozen }
		return Want(slices.ContainsFunc(pauses, isFrozen), "the report has the pauses %+v", pauses)
	})

	if pod := b.resume(apis.PhaseFrozen); pod.UID != b.first.UID {
		t.Errorf("it resumed in another pod, %s", pod.Name)
	}
	b.awaitCPU("200m")

	b.awaitEvent("Frozen", "its files are saved")
	b.awaitEvent("Resumed", "its processes continue")
	b.Metric(t, `helm_sandbox_pauses_total{result="frozen"}`)
	b.Metric(t, `helm_sandbox_resumes_total{result="frozen"}`)
	for _, action := range []string{"pause sandbox", "resume sandbox"} {
		if line := b.Logs.Await(t, action, "sandboxes/frozen"); line.Detail != "frozen" || line.Result != "ok" {
			t.Errorf("the log has %+v", line)
		}
	}
}

func TestAPodThatCannotShrinkIsFrozenAllTheSame(t *testing.T) {
	b := newBox(t, setUp(t), "guaranteed", "template=guaranteed")
	b.ask(apis.PausedAnyDepth)
	b.await(apis.PhaseFrozen)
	b.resume(apis.PhaseFrozen)
	b.awaitCPU("500m")
}

func TestAStoredSandboxResumesWithItsFiles(t *testing.T) {
	stack := setUp(t)
	for template, start := range map[string]string{"cold": "cold", "warm": "warm", "disk": "cold"} {
		t.Run(template, func(t *testing.T) {
			t.Parallel()
			awaitMember := func() {
				if template != "cold" {
					stack.AwaitPool(t, template, 1)
				}
			}
			awaitMember()
			b := newBox(t, stack, "stored-"+template, "template="+template)
			claims := claimsOf(b)
			for range 2 {
				b.store()
				awaitMember()
				b.resume(apis.PhaseStored)
			}
			annotations := b.object().Annotations
			if annotations[apis.AnnotationStart] != start {
				t.Errorf("it resumed %s: %s", annotations[apis.AnnotationStart], annotations[apis.AnnotationReason])
			}
			if after := claimsOf(b); after != claims {
				t.Errorf("its claims were %s, and are %s", claims, after)
			}
			b.awaitEvent("Stored", "its pod is released")
		})
	}
}

// claimsOf lists the volume claims that a sandbox owns, and those that its pod mounts.
func claimsOf(b *box) string {
	list, err := b.CoreV1().PersistentVolumeClaims(Sandboxes).List(b.t.Context(), metav1.ListOptions{})
	Must(b.t, err)
	var owned, mounted []string
	for _, claim := range list.Items {
		if metav1.IsControlledBy(&claim, b.object()) {
			owned = append(owned, claim.Name)
		}
	}
	for _, volume := range b.awaitPod().Spec.Volumes {
		if volume.PersistentVolumeClaim != nil {
			mounted = append(mounted, volume.PersistentVolumeClaim.ClaimName)
		}
	}
	return fmt.Sprint(owned, mounted)
}

func TestAStoredSandboxKeepsNoReplicas(t *testing.T) {
	stack := setUp(t)
	b := newBox(t, stack, "scaled", "template=cold")
	stub := Stub("scaled", "template=cold", "paused=files")
	stack.Send(stub, "apply").OK(t)
	b.await(apis.PhaseStored)
	for _, scaleUp := range []func() Result{
		func() Result { return stack.Kubectl("scale", "replicaset/scaled", "--replicas=2") },
		func() Result { return stack.Send(stub+"spec: {replicas: 1}\n", "apply") },
		func() Result { return stack.Send(stub, "replace") },
	} {
		scaleUp().OK(t)
		Eventually(t, func() error { return Want(*b.object().Spec.Replicas == 0, "it has replicas") })
		b.awaitNoPod()
	}
	stack.Send(Stub("scaled", "template=cold"), "replace").OK(t)
	b.resume(apis.PhaseStored)
}

func TestWhatCannotBePausedIsRefused(t *testing.T) {
	stack := setUp(t)
	stack.Send(Stub("no-daemon", "template=plain", "paused=true"), "create").Refused(t, "envd: builtin")
	stack.Send(Stub("two", "template=cold", "paused=true")+"spec: {replicas: 2}\n", "create").Refused(t, "2 replicas")
	stack.Send(Stub("misspelt", "template=cold", "paused=yes"), "create").Refused(t, "helm-sandbox/paused")
}

func TestADaemonThatCannotFreezeLeavesTheSandboxRunning(t *testing.T) {
	b := newBox(t, setUp(t), "old-daemon", "template=cold")
	b.AgeDaemon(t, b.first)
	b.ask(apis.PausedAnyDepth)
	b.awaitProblem(apis.PhaseRunning, "runs on", "earlier release")
	b.wantRunning()
}

func TestARefusingRegistryLeavesTheSandboxRunning(t *testing.T) {
	b := newBox(t, setUp(t), "refused", "template=cold")
	mend := b.RegistryFault(t, uploads, http.StatusForbidden)
	b.ask(apis.PausedFilesOnly)
	b.awaitProblem(apis.PhaseRunning, "runs on", "registry")
	if pod := b.wantRunning(); pod.UID != b.first.UID || b.object().Annotations[apis.RequestPaused] != "" {
		t.Errorf("it has the pod %s, and the annotations %v", pod.Name, b.object().Annotations)
	}
	b.awaitEvent("PauseFailed", "registry")
	mend()
	b.store()
}

func TestAResumeOutlastsAFailingRegistry(t *testing.T) {
	b := newBox(t, setUp(t), "patient", "template=cold")
	b.store()
	mend := b.RegistryFault(t, downloads, http.StatusForbidden)
	b.ask("")
	b.Logs.Await(t, "restore files", "sandboxes/patient")
	b.await(apis.PhaseResuming)
	mend()
	b.resume(apis.PhaseStored)
}

func TestAFrozenSandboxThatLosesItsContainerIsStored(t *testing.T) {
	stack := setUp(t)
	for name, blow := range map[string]func(testing.TB, *corev1.Pod){
		"crashed": stack.RestartContainer,
		"evicted": stack.Evict,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBox(t, stack, name, "template=cold")
			b.ask(apis.PausedAnyDepth)
			b.await(apis.PhaseFrozen)
			blow(t, b.first)
			b.await(apis.PhaseStored)
			b.resume(apis.PhaseStored)
		})
	}
}

func TestRacingRequestsLeaveOnePodWithTheFiles(t *testing.T) {
	b := newBox(t, setUp(t), "raced", "template=warm")
	atOnce := func(values ...string) {
		var group sync.WaitGroup
		for _, value := range values {
			group.Go(func() {
				if err := b.annotate(apis.RequestPaused, value); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	}
	for i := range 12 {
		atOnce([]string{apis.PausedAnyDepth, "", apis.PausedFilesOnly, ""}[i%4])
		time.Sleep(time.Duration(i*i) * time.Millisecond) // This spreads the requests over the steps.
	}
	atOnce(apis.PausedFilesOnly, apis.PausedFilesOnly)
	b.await(apis.PhaseStored)
	atOnce("", "")
	b.resume(apis.PhaseStored)
}

func TestADeleteEndsAPauseAtAnyStep(t *testing.T) {
	stack := setUp(t)
	for i := range 4 {
		b := newBox(t, stack, fmt.Sprint("deleted-", i), "template=cold")
		b.ask(apis.PausedFilesOnly)
		time.Sleep(time.Duration(i*i*5) * time.Millisecond)
		Must(t, stack.AppsV1().ReplicaSets(Sandboxes).Delete(t.Context(), b.name, metav1.DeleteOptions{}))
		b.awaitNoPod()
	}
}

func TestTheTimeoutStandsStillDuringAPause(t *testing.T) {
	b := newBox(t, setUp(t), "timed", "template=cold", "timeout=1h")
	b.ask(apis.PausedAnyDepth)
	ran := b.await(apis.PhaseFrozen).Began.Sub(kube.Created(b.object()))
	resumed := time.Now()
	b.resume(apis.PhaseFrozen)
	if created := kube.Created(b.object()); created.Add(ran).Before(resumed) {
		t.Errorf("after running for %s, and a resume at %s, its timeout counts from %s", ran, resumed, created)
	}

	// A timeout that is over by the clock deletes the sandbox only after its resume.
	b.ask(apis.PausedAnyDepth)
	b.await(apis.PhaseFrozen)
	Must(t, b.annotate(apis.RequestTimeout, "1"))
	time.Sleep(time.Until(kube.Created(b.object()).Add(time.Second)))
	b.store()
	b.ask("")
	b.awaitEvent("TimedOut", "deleted after")
}

func TestATimeoutMayPauseOrStop(t *testing.T) {
	stack := setUp(t)
	paused := newBox(t, stack, "pauses", "template=cold", "on-timeout=pause")
	Must(t, paused.annotate(apis.RequestTimeout, "1"))
	paused.await(apis.PhaseFrozen)
	paused.awaitEvent("TimedOut", "pausing after its timeout of 1s")
	Must(t, paused.annotate(apis.RequestTimeout, "1h"))
	paused.resume(apis.PhaseFrozen)

	stopped := newBox(t, stack, "stops", "template=cold", "on-timeout=stop")
	Must(t, stopped.annotate(apis.RequestTimeout, "1"))
	stopped.await(apis.PhaseStopped)
	stopped.awaitNoPod()
	Must(t, stopped.patch(manifest.Object{"spec": manifest.Object{"replicas": 1}}))
	Eventually(t, func() error { return Want(*stopped.object().Spec.Replicas == 0, "it has replicas") })
	Contains(t, fmt.Sprint(stopped.annotate(apis.RequestPaused, apis.PausedAnyDepth)), "was stopped")
}

func TestAStoredSandboxUsesNoCPUUntilItResumes(t *testing.T) {
	stack := setUp(t)
	first := newBoxOfTeam(t, stack, BobKey)
	first.store()
	second := newBoxOfTeam(t, stack, BobKey)

	first.ask("")
	first.awaitProblem(apis.PhaseStored, "still stored", "quota cpu")
	first.awaitEvent("ResumeFailed", "quota cpu")
	second.store()
	first.resume(apis.PhaseStored)
	stack.API.Call(t, BobKey, "POST /sandboxes", `{"templateID": "cold"}`).Is(t, http.StatusTooManyRequests)
}

func TestAResumeMustPassRulesThatCameLater(t *testing.T) {
	b := newBox(t, setUp(t), "judged", "template=cold")
	b.store()
	stricter := configuration()
	stricter["later.rego"] = `package sandbox.admission
deny contains "not this one" if {
	input.sandbox.name == "judged"
	input.object.spec.replicas == 1
}`
	b.Configure(t, stricter)
	Must(t, b.annotate("example.com/note", "an update passes"))
	Contains(t, fmt.Sprint(b.annotate(apis.RequestPaused, "")), "not this one")
	b.Configure(t, configuration())
	b.resume(apis.PhaseStored)
}

// restartWith gives the server other settings, until the test ends.
func restartWith(t *testing.T, stack *Stack, change func()) {
	t.Helper()
	before := stack.Server.Options
	stack.Restart(t, change)
	t.Cleanup(func() { stack.Restart(t, func() { stack.Server.Options = before }) })
}

func TestAFrozenSandboxIsStoredAfterKeepFrozenIfThereIsARegistry(t *testing.T) {
	stack := setUp(t)
	b := newBox(t, stack, "kept", "template=cold")
	settings := &stack.Server.Options.Checkpoints
	prefix := settings.Registry.Prefix
	restartWith(t, stack, func() {
		settings.Registry.Prefix = ""
		settings.KeepFrozen = 200 * time.Millisecond
	})
	b.ask(apis.PausedFilesOnly)
	if pause := b.await(apis.PhaseFrozen); pause.Saved {
		t.Fatalf("with no registry, it has %+v", pause)
	}
	b.awaitEvent("Frozen", "not saved")
	b.resume(apis.PhaseFrozen)

	b.ask(apis.PausedAnyDepth)
	b.await(apis.PhaseFrozen)
	stack.Restart(t, func() { settings.Registry.Prefix = prefix })
	b.await(apis.PhaseStored)
	b.resume(apis.PhaseStored)
}
