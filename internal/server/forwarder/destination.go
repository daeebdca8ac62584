package forwarder

import (
	"cmp"
	"context"
	"net"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

// destination is where a request may go. That is always a port of the sandbox's own pod, whatever host it names.
type destination struct {
	sandbox *sandboxes.Sandbox
	pod     *corev1.Pod
	port    int
	grant   grant
	// link is the request's, signed with the token that the daemon has. It may be nil.
	link *apis.SignedLink
}

func (d *destination) address() string {
	return net.JoinHostPort(d.pod.Status.PodIP, strconv.Itoa(d.port))
}

// isDaemon is false for a sandbox with no daemon, in which any program may have the daemon's port.
func (d *destination) isDaemon() bool {
	return d.port == apis.EnvdPort && d.sandbox.HasDaemon()
}

func (d *destination) isHealthCheck(requestPath string) bool {
	return d.port == apis.EnvdPort && requestPath == apis.EnvdHealthPath
}

// isForServerAlone reports whether a path is one through which the server tells a daemon whom to obey.
func (d *destination) isForServerAlone(requestPath string) bool {
	clean := path.Clean(requestPath)
	return d.isDaemon() && (clean == apis.EnvdInitPath || strings.HasPrefix(clean, apis.ControlPrefix))
}

func (f *Forwarder) findDestination(ctx context.Context, to target, offered credentials) (*destination, error) {
	refusal := errUnknownSandbox
	for _, found := range slices.Concat(f.withID(ctx, to), f.withName(ctx, to, offered)) {
		dest, err := f.authorize(found, to, offered)
		if err != nil {
			refusal = err
			continue
		}
		if found.IsPaused() {
			return dest, pausedError(dest, to.path)
		}
		dest.pod = choosePod(f.Cluster.Pods(ctx, found.Object), dest.isDaemon())
		if dest.pod == nil {
			return nil, errNoReadyPod
		}
		return dest, nil
	}
	return nil, refusal
}

// withID returns the sandboxes whose ID or public ID a target gives. They outrank those of that name, or a team could
// name a sandbox so as to catch another's requests.
func (f *Forwarder) withID(ctx context.Context, to target) []*sandboxes.Sandbox {
	return sandboxesAmong(slices.Concat(f.Cluster.WithID(ctx, to.reference), f.Cluster.WithPublicID(ctx, to.reference)))
}

// withName returns the sandboxes of a target's name that the credentials belong to. Each team may have one, and the
// others must make no difference to the answer.
func (f *Forwarder) withName(ctx context.Context, to target, offered credentials) []*sandboxes.Sandbox {
	named := slices.DeleteFunc(f.named(ctx, to), func(found *sandboxes.Sandbox) bool {
		isCallers := offered.hasKey && found.BelongsTo(offered.caller)
		return !isCallers && !f.renew(offered, found).comeFrom(TokensOf(f.Signer, found))
	})
	// To an admin, a name means the team's sandbox before a stub's, which has no team.
	slices.SortFunc(named, func(a, b *sandboxes.Sandbox) int {
		return cmp.Or(
			strings.Compare(b.Object.Annotations[apis.AnnotationTeam], a.Object.Annotations[apis.AnnotationTeam]),
			f.Cluster.CompareNamespaces(a.Object.Namespace, b.Object.Namespace),
		)
	})
	return named
}

// named returns every team's sandbox of a target's name.
func (f *Forwarder) named(ctx context.Context, to target) []*sandboxes.Sandbox {
	if to.form != byPath && to.form != byHeader {
		return nil
	}
	return sandboxesAmong(f.Cluster.Named(ctx, to.reference))
}

func sandboxesAmong(replicaSets []appsv1.ReplicaSet) []*sandboxes.Sandbox {
	var found []*sandboxes.Sandbox
	for i := range replicaSets {
		if candidate := sandboxes.FromReplicaSet(&replicaSets[i]); candidate != nil {
			found = append(found, candidate)
		}
	}
	return found
}

// authorize returns a destination that has no pod yet.
func (f *Forwarder) authorize(found *sandboxes.Sandbox, to target, offered credentials) (*destination, error) {
	port, err := to.portOr(found.Port)
	if err != nil {
		return nil, err
	}
	offered = f.renew(offered, found)
	granted, err := offered.open(lock{
		tokens:       TokensOf(f.Signer, found),
		isCallers:    offered.hasKey && found.BelongsTo(offered.caller),
		isDaemonPort: port == apis.EnvdPort,
		isPublic:     f.PublicTraffic.IDOf(found) == to.reference,
	}, time.Now())
	if err != nil {
		return nil, err
	}
	return &destination{sandbox: found, port: port, grant: granted, link: offered.link}, nil
}

// choosePod returns the pod that serves a request, or nil. It chooses the same one each time, so that a client finds
// its processes and files again in a sandbox of several replicas.
func choosePod(pods []*corev1.Pod, forDaemon bool) *corev1.Pod {
	canReach := canReachPorts
	if forDaemon {
		canReach = CanReachDaemon
	}
	var chosen *corev1.Pod
	for _, pod := range pods {
		if canReach(pod) && (chosen == nil || pod.Name < chosen.Name) {
			chosen = pod
		}
	}
	return chosen
}

// CanReachDaemon does not ask that a pod be ready, because the daemon is how one finds out why it is not.
func CanReachDaemon(pod *corev1.Pod) bool {
	return hasOwnAddress(pod) && pod.Status.Phase == corev1.PodRunning
}

func canReachPorts(pod *corev1.Pod) bool {
	return hasOwnAddress(pod) && kube.IsReady(pod)
}

// hasOwnAddress is false for a pod in its node's network, whose address reaches everything that listens on the node.
func hasOwnAddress(pod *corev1.Pod) bool {
	return pod.Status.PodIP != "" && !pod.Spec.HostNetwork
}

// isDeleted asks the API server, because a client may check a sandbox's health before the cache shows its deletion.
func (f *Forwarder) isDeleted(ctx context.Context, found *sandboxes.Sandbox) bool {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	rs, err := f.Cluster.AppsV1().ReplicaSets(found.Object.Namespace).Get(ctx, found.Object.Name, metav1.GetOptions{})
	if err != nil {
		return apierrors.IsNotFound(err)
	}
	return rs.UID != found.Object.UID || rs.DeletionTimestamp != nil
}
