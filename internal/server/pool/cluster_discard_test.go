package pool_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/pool"
	. "helm-sandbox/test/harness"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestAClaimThatFailsLeavesAnothersReservationAlone(t *testing.T) {
	stack := configure(t, "overtaken", `"pool": {"size": 1}`)
	member := &awaitMembers(t, stack, "overtaken", 1)[0]
	theirs := string(manifest.JSON(apis.Claim{Until: time.Now().Add(time.Minute)}))

	// Another replica reserves the member first, and this one's reservation gets an answer that does not say so.
	cluster := connectAsServer(t, stack)
	config := rest.CopyConfig(cluster.Config)
	isFirst := true
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if r.Method == http.MethodPatch && isFirst {
				isFirst = false
				stack.Kubectl("annotate", "--as", serverUser, "--overwrite", "rs", member.Name,
					apis.AnnotationClaim+"="+theirs).OK(t)
				r = r.Clone(r.Context())
				r.Header.Set("Impersonate-User", "nobody")
			}
			return next.RoundTrip(r)
		})
	})
	var err error
	cluster.Interface, err = kubernetes.NewForConfig(config)
	Must(t, err)

	pools := []*engine.Pool{{Key: "overtaken", Revision: member.Annotations[apis.AnnotationRevision]}}
	claimer := &pool.Claimer{Cluster: cluster, Armer: &envd.Armer{Cluster: cluster}}
	_, err = claimer.Relabel(t.Context(), pool.Request{StartPlan: engine.StartPlan{Pools: pools}},
		func(id string) (manifest.Object, error) {
			if id != member.Labels[apis.LabelID] {
				return nil, pool.ErrCannotRelabel
			}
			return asSandbox(member, "late")
		})
	if err == nil || isFirst {
		t.Fatalf("the claim ended with %v", err)
	}
	if got := stack.ReplicaSet(t, member.Name).Annotations[apis.AnnotationClaim]; got != theirs {
		t.Errorf("the other replica's reservation became %s", got)
	}
	stack.Kubectl("delete", "rs", member.Name).OK(t)
}

func TestAFailureThatTheRequestMayHaveCausedCostsOneMember(t *testing.T) {
	// The simulated node has no exec, so every startupCmd fails.
	stack := configure(t, "own-cause", `"noStartupProbe": true,
		"pool": {"size": 2, "warmupCmd": "sleep 999", "startupCmd": "serve", "passEnv": true}`)
	awaitMembers(t, stack, "own-cause", 2)

	createStub(t, stack, "picky", "template=own-cause", "env={TOKEN: hush-hush}")
	awaitPod(t, stack, "picky")
	wantStart(t, stack, "picky", "cold", "startupCmd failed")
	if lines := stack.Logs.Lines("claim member", `"template":"own-cause"`); len(lines) != 1 {
		t.Errorf("the claim tried these members: %+v", lines)
	}
	if strings.Contains(stack.Logs.String(), "hush-hush") {
		t.Error("the log holds a variable's value")
	}
	awaitMembers(t, stack, "own-cause", 2)
}
