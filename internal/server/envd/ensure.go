package envd

import (
	"context"
	"net/http"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

// EnsureArmed arms a daemon unless it is armed already, which takes one small request to find out. It is for a
// request that arrives before the leader has noticed a restart.
func (a *Armer) EnsureArmed(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	conn := connect(addressOf(pod))
	defer conn.close()
	if apis.EnvdModeOf(rs.Annotations) == apis.EnvdExternal {
		// E2B's daemon obeys a caller with no token until it is armed.
		err := conn.send(ctx, http.MethodGet, apis.EnvdEnvsPath, nil, nil, nil)
		if hasStatus(err, http.StatusUnauthorized) {
			return nil
		}
		return a.Arm(ctx, rs, pod)
	}
	header := http.Header{apis.EnvdTokenHeader: {Token(a.Signer, rs.UID)}}
	err := conn.send(ctx, http.MethodGet, apis.EnvdEnvsPath, header, nil, nil)
	if hasStatus(err, http.StatusUnauthorized) {
		return a.Arm(ctx, rs, pod)
	}
	return err
}
