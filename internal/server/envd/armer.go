// Package envd gives the daemon in each sandbox its token and its variables, which is called arming it.
//
// A claim arms a member once it has reserved it, and the API arms a cold sandbox before it replies. The Reconciler, on
// the leader, arms all the others: a stub's cold pod, a restarted container, and every daemon after the signing secret
// has changed.
package envd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/egress"
	"helm-sandbox/internal/server/kube"
)

const (
	// attemptTimeout bounds one try, so that a pod that accepts a connection and says nothing holds nobody for long.
	attemptTimeout = 3 * time.Second
	// memberTimeout is how long a claim waits for an image's own daemon to listen.
	memberTimeout  = 5 * time.Second
	memberInterval = 25 * time.Millisecond
)

var errNoAddress = errors.New("the pod has no address yet")

// ErrDraining means that another pod's files may still come, so a pod must not be armed yet.
var ErrDraining = errors.New("it waits for the files of the sandbox's last pod")

// Drains saves the files of pods that Kubernetes takes away.
type Drains interface {
	// Enabled reports whether daemons should wait for that at SIGTERM.
	Enabled() bool
	// Hold returns ErrDraining while a pod must not be armed.
	Hold(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error
}

// Token returns the token of the sandbox whose ReplicaSet has a UID. So no token outlives its sandbox.
func Token(signer *auth.Signer, replicaSet types.UID) string {
	return signer.Sign("access", string(replicaSet))
}

// Armer arms daemons. Every replica may have one, because arming a daemon twice does no harm.
type Armer struct {
	Cluster *kube.Cluster
	Signer  *auth.Signer
	// Layers is needed only for a sandbox that has files.
	Layers Layers
	// Drains is optional.
	Drains Drains
	// Egress is needed only for a sandbox whose request has domain rules.
	Egress *egress.Keeper

	keys     keyRing
	restores restores
}

// Ready returns an error until there is a secret to sign with.
func (a *Armer) Ready() error { return a.Signer.Ready(nil) }

// Arm tries once to give the daemon in one of a sandbox's pods the sandbox's token and variables. It does nothing for
// a sandbox that has no daemon. The ReplicaSet needs only its metadata.
//
// If the sandbox has files, an unarmed daemon gets those first. While that takes long, Arm returns ErrRestoring.
func (a *Armer) Arm(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	return a.armWithin(ctx, rs, pod, attemptTimeout)
}

// armWithin is Arm for a caller who waits only so long for a restore.
func (a *Armer) armWithin(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, patience time.Duration) error {
	if a.Drains != nil {
		if err := a.Drains.Hold(ctx, rs, pod); err != nil {
			return err
		}
	}
	if err := a.giveFiles(ctx, restoration{rs: rs, pod: pod}, patience); err != nil {
		return err
	}
	return a.arm(ctx, rs, pod, apis.StartupOf(rs.Annotations))
}

// ArmMember is Arm for the pod of a member that is about to become a sandbox with the given startup. It waits for
// a restore for as long as the context lasts.
func (a *Armer) ArmMember(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, startup apis.Startup) error {
	if err := a.giveFiles(ctx, restoration{rs: rs, pod: pod, isClaim: true}, math.MaxInt64); err != nil {
		return err
	}
	// A member's readiness shows that sandbox-init listens, but says nothing of an image's own daemon.
	mayBeStarting := apis.EnvdModeOf(rs.Annotations) == apis.EnvdExternal
	deadline := time.Now().Add(memberTimeout)
	for {
		err := a.arm(ctx, rs, pod, startup)
		if err == nil || !mayBeStarting || errors.Is(err, ErrTaken) || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(memberInterval):
		}
	}
}

func (a *Armer) arm(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, startup apis.Startup) error {
	settings := apis.EnvdSettingsOf(rs.Annotations)
	if settings.Mode == apis.EnvdNone {
		return nil
	}
	if err := a.Ready(); err != nil {
		return err
	}
	if pod.Status.PodIP == "" {
		return errNoAddress
	}
	started := time.Now()
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()

	// A sandbox that has lost its variables is still its owner's, so it gets its token all the same.
	variables, lost := a.variablesOf(rs, startup)
	request := apis.ArmRequest{Token: Token(a.Signer, rs.UID), Variables: variables}
	request.ProxyVariables = a.proxyVariablesOf(rs, pod)
	request.AwaitRelease = a.Drains != nil && a.Drains.Enabled() && !hasSeveralReplicas(rs)
	changed, err := a.deliver(ctx, pod, settings, request)
	if err != nil {
		return fmt.Errorf("arming the daemon of pod %s: %w", pod.Name, err)
	}
	if !changed {
		return nil
	}
	audit.Log(ctx, logEntry(rs, pod, started, nil))
	if lost != nil {
		const format = "any container that starts from now on lacks the request's variables: %v"
		a.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonVariablesLost, format, lost)
	}
	return nil
}

// deliver reports whether the token may be new to the daemon. An image's own daemon does not tell.
func (a *Armer) deliver(
	ctx context.Context, pod *corev1.Pod, settings apis.EnvdSettings, request apis.ArmRequest,
) (changed bool, err error) {
	if settings.Mode == apis.EnvdExternal {
		return true, initExternal(ctx, pod, settings, request)
	}
	var reply apis.ArmReply
	err = a.channelTo(pod).call(ctx, apis.ActionArm, request, &reply)
	return reply.Changed, err
}

func logEntry(rs *appsv1.ReplicaSet, pod *corev1.Pod, started time.Time, err error) audit.Entry {
	origin := kube.OriginOf(rs)
	return audit.Entry{
		Action:   audit.ArmSandbox,
		User:     origin.User,
		Team:     origin.Team,
		Object:   rs.Namespace + "/" + rs.Name,
		Template: origin.Template,
		Detail:   "pod " + pod.Name,
		Err:      err,
		Started:  started,
	}
}

// hasSeveralReplicas is true of a sandbox whose files are not saved at SIGTERM, so that its daemons need not wait.
func hasSeveralReplicas(rs *appsv1.ReplicaSet) bool {
	return rs.Spec.Replicas != nil && *rs.Spec.Replicas > 1
}
