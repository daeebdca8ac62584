package pause

import (
	"context"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// This file has what a timeout needs to know of pauses, and what it may do instead of a delete.

// retryAfterFailure keeps a timeout from freezing a sandbox over and over while the registry refuses its files.
const retryAfterFailure = time.Minute

// HoldsTimeout reports whether a sandbox's timeouts stand still. They run on while a sandbox that cannot be frozen yet
// asks for a pause, so that asking does not keep a broken one for ever.
func HoldsTimeout(rs *appsv1.ReplicaSet) bool {
	isAboutToPause := rs.Annotations[apis.RequestPaused] != "" && rs.Status.ReadyReplicas > 0
	return isAboutToPause || apis.PauseOf(rs.Annotations).Phase != apis.PhaseRunning
}

// NotBefore returns the earliest time at which a timeout should ask a running sandbox for another pause.
func NotBefore(rs *appsv1.ReplicaSet) time.Time {
	if pause := apis.PauseOf(rs.Annotations); pause.Problem != "" {
		return pause.Since.Add(retryAfterFailure)
	}
	return time.Time{}
}

// Ask asks for a pause. It fails with a conflict if the sandbox has been written since it was read.
func Ask(ctx context.Context, cluster *kube.Cluster, rs *appsv1.ReplicaSet, filesOnly bool) error {
	request := apis.PausedAnyDepth
	if filesOnly {
		request = apis.PausedFilesOnly
	}
	_, err := change{}.annotate(apis.RequestPaused, request).writeIfUnchanged(ctx, cluster, rs)
	return err
}

// Stop takes a sandbox's pods and files for good. It fails as Ask does.
func Stop(ctx context.Context, cluster *kube.Cluster, rs *appsv1.ReplicaSet) error {
	stopped := enter(apis.Pause{Phase: apis.PhaseStopped, Began: time.Now()}).releasePod().remove(apis.AnnotationFiles)
	_, err := stopped.writeIfUnchanged(ctx, cluster, rs)
	return err
}
