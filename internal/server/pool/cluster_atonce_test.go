package pool_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
	. "helm-sandbox/test/harness"
)

// claimThrough claims the one member of a pool for ann, and lets a function handle the claim's calls about the pod.
func claimThrough(t *testing.T, stack *Stack, key string, onPod func(*http.Request) error) (string, error) {
	member := &awaitMembers(t, stack, key, 1)[0]
	cluster := connectAsServer(t, stack)
	config := rest.CopyConfig(cluster.Config)
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return roundTripper(func(r *http.Request) (*http.Response, error) {
			if strings.Contains(r.URL.Path, "/pods/") {
				if err := onPod(r); err != nil {
					return nil, err
				}
			}
			return next.RoundTrip(r)
		})
	})
	var err error
	cluster.Interface, err = kubernetes.NewForConfig(config)
	Must(t, err)

	pools := []*engine.Pool{{Key: key, Revision: member.Annotations[apis.AnnotationRevision]}}
	request := pool.Request{StartPlan: engine.StartPlan{Pools: pools}, Size: kube.SizeOf(&member.Spec.Template.Spec)}
	claimer := &pool.Claimer{Cluster: cluster, Armer: &envd.Armer{Cluster: cluster}}
	_, err = claimer.Relabel(t.Context(), request, func(id string) (manifest.Object, error) {
		if id != member.Labels[apis.LabelID] {
			return nil, pool.ErrCannotRelabel
		}
		return asSandbox(member, "ann")
	})
	return member.Name, err
}

func TestTheLeaderRelabelsAPodWhoseClaimStoppedAfterItsReply(t *testing.T) {
	stack := configure(t, "cut-off", `"pool": {"size": 1}`)
	name, err := claimThrough(t, stack, "cut-off", func(r *http.Request) error {
		if r.Method == http.MethodPatch {
			return errors.New("the replica has stopped")
		}
		return nil
	})
	Must(t, err)
	if pod := awaitHandedOver(t, stack, name); pod.Annotations["claimed-by"] != "ann" {
		t.Errorf("the pod has %v", pod.Annotations)
	}
}

func TestAMemberWhosePodHasJustGoneIsNotHandedOut(t *testing.T) {
	stack := configure(t, "gone", `"pool": {"size": 1}`)
	name, err := claimThrough(t, stack, "gone", func(r *http.Request) error {
		pod := r.URL.Path[strings.LastIndex(r.URL.Path, "/")+1:]
		return stack.CoreV1().Pods(Sandboxes).Delete(r.Context(), pod, metav1.DeleteOptions{})
	})
	if err == nil {
		t.Fatal("it was handed out")
	}
	stack.Event(t, System, "PoolTrouble", "pool gone: a claim failed: its pod is no longer ready")
	stack.Kubectl("wait", "--for=delete", "rs", name).OK(t)
}

// awaitHandedOver returns a sandbox's pod once it is no longer marked as a member's.
func awaitHandedOver(t *testing.T, stack *Stack, name string) (pod corev1.Pod) {
	t.Helper()
	Eventually(t, func() error {
		pod = awaitPod(t, stack, name)
		return Want(!kube.IsMember(&pod), "the pod has %v", pod.Annotations)
	})
	return pod
}
