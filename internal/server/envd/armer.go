// Package envd gives the daemon in each sandbox its token and its variables.
package envd

import (
	"context"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/kube"
)

// Token returns the token of the sandbox whose ReplicaSet has a UID. So no token outlives its sandbox.
func Token(signer *auth.Signer, replicaSet types.UID) string {
	return signer.Sign("access", string(replicaSet))
}

// Armer arms daemons. Every replica may have one, because arming a daemon twice does no harm.
type Armer struct {
	Cluster *kube.Cluster
	Signer  *auth.Signer
}

// Arm gives the daemon in one of a sandbox's pods the sandbox's token and variables. The ReplicaSet needs only its
// metadata.
func (a *Armer) Arm(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	request := apis.ArmRequest{Token: Token(a.Signer, rs.UID)}
	return a.channelTo(pod).call(ctx, apis.ActionArm, request, &apis.ArmReply{})
}
