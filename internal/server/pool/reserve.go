package pool

import (
	"context"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

const discardTimeout = 5 * time.Second

const (
	// gatesPath is where a member's pod template has its scheduling gates.
	gatesPath         = "/spec/template/spec/schedulingGates"
	managedFieldsPath = "/metadata/managedFields"
)

// noManagedFields is the value that makes the API server stop recording who wrote each field of an object. That record
// is a third of its work in a claim, and serves only objects that someone applies.
var noManagedFields = []manifest.Object{{}}

// attempt is one claim's try at one member.
type attempt struct {
	member
	// reservation is the claim annotation that the attempt has written, or has tried to write.
	reservation string
}

// reserve takes a member out of its pool, for the sandbox that it will become or give its pod to. The member also gets
// a gate, so that it does not run another pod once this one has left it.
func (c *Claimer) reserve(ctx context.Context, try *attempt, to *appsv1.ReplicaSet) error {
	try.reservation = newReservation(ctx, try, to)
	_, err := c.compareAndSwap(ctx, try.member,
		expectAnnotation(apis.AnnotationClaim, ""),
		setClaim(try.reservation),
		set(gatesPath, []corev1.PodSchedulingGate{{Name: apis.SchedulingGate}}),
		set(managedFieldsPath, noManagedFields),
	)
	if isFailedComparison(err) || apierrors.IsNotFound(err) {
		return errTaken
	}
	return err
}

func newReservation(ctx context.Context, try *attempt, to *appsv1.ReplicaSet) string {
	deadline, _ := ctx.Deadline() // tryMembers sets one.
	claim := apis.Claim{Until: deadline.Add(cacheLag)}
	if to.UID != try.UID {
		claim.Name = to.Name
		claim.UID = string(to.UID)
	}
	return string(manifest.JSON(claim))
}

// release puts a reserved member back in its pool.
func (c *Claimer) release(ctx context.Context, try *attempt) error {
	_, err := c.compareAndSwap(ctx, try.member,
		expectAnnotation(apis.AnnotationClaim, try.reservation),
		setClaim(""),
		set(gatesPath, try.Spec.Template.Spec.SchedulingGates),
	)
	return err
}

// discard marks a failed member, so that the leader deletes it and reports the cause. It does nothing unless the
// reservation is still this attempt's.
func (c *Claimer) discard(ctx context.Context, try *attempt, cause error, isCustom bool) {
	claim := apis.Claim{Custom: isCustom}
	// If the caller has left, the failure is not the pool's.
	if ctx.Err() == nil {
		claim.Failed = kube.TruncateMessage(cause.Error())
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), discardTimeout)
	defer cancel()
	stillOurs := expectAnnotation(apis.AnnotationClaim, try.reservation)
	// If this fails, the reservation runs out.
	_, _ = c.compareAndSwap(ctx, try.member, stillOurs, setClaim(string(manifest.JSON(claim))))
}

// compareAndSwap patches a member if its UID and every expected annotation match. It does not compare the resource
// version, which also changes with each write of the member's status.
func (c *Claimer) compareAndSwap(ctx context.Context, m member, operations ...operation) (*appsv1.ReplicaSet, error) {
	sameObject := operation{Op: "test", Path: "/metadata/uid", Value: m.UID}
	patch := manifest.JSON(append([]operation{sameObject}, operations...))
	replicaSets := c.Cluster.AppsV1().ReplicaSets(m.Namespace)
	return kube.RetryTransient(ctx, func() (*appsv1.ReplicaSet, error) {
		return replicaSets.Patch(ctx, m.Name, types.JSONPatchType, patch, metav1.PatchOptions{})
	})
}

// isFailedComparison recognizes the API server's answer to a JSON patch whose test failed.
func isFailedComparison(err error) bool { return apierrors.IsInvalid(err) }

// operation is one step of a JSON patch.
type operation struct {
	Op    string `json:"op"`
	Path  string `json:"path"`
	Value any    `json:"value"`
}

func set(path string, value any) operation {
	return operation{Op: "add", Path: path, Value: value}
}

func expectAnnotation(key, value string) operation {
	return operation{Op: "test", Path: annotationPath(key), Value: value}
}

func setClaim(claim string) operation {
	return operation{Op: "replace", Path: annotationPath(apis.AnnotationClaim), Value: claim}
}

func annotationPath(key string) string {
	return "/metadata/annotations/" + strings.ReplaceAll(key, "/", "~1")
}
