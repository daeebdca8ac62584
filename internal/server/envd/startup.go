package envd

import (
	"context"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
)

// RunStartup runs a sandbox's startup in a pod, and returns once the pod serves. If sandbox-init is the daemon, it
// must be armed. It then runs the command itself, which is quicker than an exec.
func (a *Armer) RunStartup(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, startup apis.Startup) error {
	data, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return err
	}
	return a.Cluster.RunStartup(ctx, pod, startup, func(ctx context.Context) error {
		if data.Envd == apis.EnvdBuiltin {
			return a.run(ctx, pod, startup.Command)
		}
		return a.Cluster.Exec(ctx, pod, sandbox.StartupScript(startup, asExpanded(rs, data.EnvVars)))
	})
}

func (a *Armer) run(ctx context.Context, pod *corev1.Pod, command string) error {
	var reply apis.RunReply
	if err := a.channelTo(pod).call(ctx, apis.ActionRun, apis.RunRequest{Command: command}, &reply); err != nil {
		return err
	}
	if reply.ExitCode != 0 {
		return fmt.Errorf("command terminated with exit code %d", reply.ExitCode)
	}
	return nil
}
