package sandboxes

import (
	"context"
	"strconv"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
)

const (
	// trialTimeout ends a trial's sandbox if the server does not get to.
	trialTimeout = "60"
	sizeTimeout  = 20 * time.Second

	maxOutputLines = 15
	maxOutputBytes = 16 << 10
)

// Try starts a sandbox of a build that is not ready yet, as its team would, and deletes it again. If asked to, it
// returns the size of the image's files, or 0 if it could not learn that.
func (s *Service) Try(ctx context.Context, caller auth.Caller, template, buildID string, measure bool) (int64, error) {
	request := sandbox.Request{Template: template, Trial: buildID, Timeout: trialTimeout, Cold: true}
	started, err := s.Create(ctx, caller, request)
	if err != nil {
		return 0, err
	}
	var size int64
	if pod := s.MainPod(ctx, started); measure && pod != nil {
		ctx, cancel := context.WithTimeout(ctx, sizeTimeout)
		defer cancel()
		output, _ := s.Cluster.Output(ctx, pod, apis.InitProgram, "size") // A pod may lack the program.
		size, _ = strconv.ParseInt(strings.TrimSpace(output), 10, 64)
	}
	_ = s.Delete(ctx, started) // If this fails, the timeout does it.
	return max(size, 0), nil
}

// lastOutput returns the end of the log of a sandbox that has failed to start.
func (s *Service) lastOutput(ctx context.Context, rs *appsv1.ReplicaSet) string {
	for _, pod := range s.Cluster.Pods(ctx, rs) {
		// A container that has just restarted may have said nothing yet.
		for _, previous := range []bool{false, true} {
			if text := s.Cluster.LogTail(ctx, pod, maxOutputLines, maxOutputBytes, previous); text != "" {
				return text
			}
		}
	}
	return ""
}

// DiskSizeMB returns the size of the image of the build that the sandbox was made from, or 0.
func (s *Sandbox) DiskSizeMB() int64 {
	size, _ := strconv.ParseInt(s.Object.Annotations[apis.AnnotationDiskSize], 10, 64)
	return size
}
