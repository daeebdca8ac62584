package client

import (
	"context"
	"errors"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

const answerInterval = 100 * time.Millisecond

// Taken is a checkpoint that the server has stored.
type Taken struct {
	Name  string     `json:"name"`
	ID    string     `json:"id"`
	Owner apis.Owner `json:"owner"`
}

// TakeCheckpoint asks the server for a checkpoint of a sandbox, and waits for its answer until the context ends.
func (n *Namespace) TakeCheckpoint(ctx context.Context, sandbox, name string) (Taken, error) {
	r := &checkpointRequest{namespace: n, sandbox: sandbox, name: name}
	if err := wait.PollUntilContextCancel(ctx, answerInterval, true, r.ask); err != nil {
		return Taken{}, err
	}
	err := wait.PollUntilContextCancel(ctx, answerInterval, true, r.readAnswer)
	return r.taken, err
}

// checkpointRequest is one use of a sandbox's annotation, which holds one request at a time.
type checkpointRequest struct {
	namespace     *Namespace
	sandbox, name string
	taken         Taken
}

// ask reports whether the sandbox now has the request, with no answer that an earlier request has left.
func (r *checkpointRequest) ask(ctx context.Context) (bool, error) {
	rs, err := r.namespace.sandbox(ctx, r.sandbox)
	if err != nil {
		return false, err
	}
	requested := rs.Annotations[apis.RequestTakeCheckpoint]
	result := apis.CheckpointResultOf(rs.Annotations)
	switch {
	case requested != "" && !result.Answers(requested):
		return requested == r.name, nil
	case result.Name != r.name:
		return r.annotate(ctx, rs, &r.name)
	case requested != "":
		// The server removes its answer once the request is gone.
		_, err = r.annotate(ctx, rs, nil)
	}
	return false, err
}

func (r *checkpointRequest) readAnswer(ctx context.Context) (bool, error) {
	rs, err := r.namespace.sandbox(ctx, r.sandbox)
	if err != nil {
		return false, err
	}
	result := apis.CheckpointResultOf(rs.Annotations)
	if !result.Answers(r.name) {
		if rs.Annotations[apis.RequestTakeCheckpoint] != r.name {
			return false, errors.New("someone replaced the request; see 'helm sandbox checkpoint list' for its result")
		}
		return false, nil
	}
	if result.Problem != "" {
		return false, errors.New(result.Problem)
	}
	r.taken = Taken{Name: r.name, ID: result.ID, Owner: apis.Owner{Team: rs.Annotations[apis.AnnotationTeam]}}
	if r.taken.Owner.Team == "" {
		r.taken.Owner.Namespace = rs.Namespace
	}
	return true, nil
}

func (r *checkpointRequest) onSandbox(request *rest.Request) *rest.Request {
	return request.AbsPath("/apis/apps/v1").Namespace(r.namespace.Name).Resource("replicasets").Name(r.sandbox)
}

// annotate sets the request, or removes it for nil. It reports false if the sandbox has changed since it was read.
func (r *checkpointRequest) annotate(ctx context.Context, rs metav1.Object, name *string) (bool, error) {
	patch := manifest.Object{"metadata": manifest.Object{
		"resourceVersion": rs.GetResourceVersion(),
		"annotations":     manifest.Object{apis.RequestTakeCheckpoint: name},
	}}
	err := r.onSandbox(r.namespace.client.Patch(types.MergePatchType)).Body(manifest.JSON(patch)).Do(ctx).Error()
	if apierrors.IsConflict(err) {
		return false, nil
	}
	return err == nil, err
}
