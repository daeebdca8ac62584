package builds

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

// maxLogSize bounds what is read of a pod's log. The stages keep to less, but a step can write past them.
const maxLogSize = 600 << 10

// Levels are those of a log's entries, from the least to the most severe.
var Levels = []string{"debug", "info", "warn", "error"}

// Entry is one line of a build's log.
type Entry struct {
	Timestamp time.Time `json:"timestamp"`
	Level     string    `json:"level"`
	Step      string    `json:"step,omitempty"`
	Message   string    `json:"message"`
}

// parseLog reads lines of "time level step text".
func parseLog(text string) []Entry {
	var (
		entries []Entry
		last    time.Time
	)
	for line := range strings.Lines(text) {
		entry := parseLine(strings.TrimSuffix(line, "\n"))
		// A cursor counts in milliseconds, so no two entries may share one.
		if !entry.Timestamp.After(last) {
			entry.Timestamp = last.Add(time.Millisecond)
		}
		last = entry.Timestamp
		entries = append(entries, entry)
	}
	return entries
}

// parseLine also takes a line that no stage wrote, and so has only the kubelet's time.
func parseLine(line string) Entry {
	stamp, rest, _ := strings.Cut(line, " ")
	timestamp, _ := apis.ParseTime(stamp)
	entry := Entry{Timestamp: timestamp.Truncate(time.Millisecond), Level: "info", Message: rest}
	if words := strings.SplitN(rest, " ", 3); len(words) == 3 && slices.Contains(Levels, words[0]) {
		entry.Level = words[0]
		entry.Step = words[1]
		entry.Message = words[2]
	}
	return entry
}

// Log returns a build's log so far. Later calls give the same entries, and perhaps more.
func (s *Service) Log(ctx context.Context, build *apis.Build) ([]Entry, error) {
	var entries []Entry
	if !build.NoSteps {
		var err error
		if entries, err = s.stepsLog(ctx, build); err != nil {
			return nil, err
		}
	}
	if build.Remark == "" {
		return entries, nil
	}
	return append(
		entries,
		Entry{Timestamp: build.FinishedAt, Level: "warn", Step: stepFinalize, Message: build.Remark},
	), nil
}

func (s *Service) stepsLog(ctx context.Context, build *apis.Build) ([]Entry, error) {
	if namespace, inReach := s.namespaceOf(build); inReach && build.Status == apis.BuildRunning && !build.OnTrial {
		pod, err := s.pod(ctx, namespace, build.ID)
		if err != nil {
			return nil, err
		}
		if pod != nil {
			return parseLog(s.podLog(ctx, pod)), nil
		}
	}
	cm, err := s.configMaps().Get(ctx, apis.BuildObjectName(build.ID), metav1.GetOptions{})
	if apierrors.IsNotFound(err) && endedWithSteps(build) {
		return expiredLog(build), nil
	}
	if client.IgnoreNotFound(err) != nil {
		return nil, fmt.Errorf("reading the build's log: %w", err)
	}
	return parseLog(cm.Data[apis.KeyBuildLog]), nil
}

// pod returns a build's pod, or nil.
func (s *Service) pod(ctx context.Context, namespace, id string) (*corev1.Pod, error) {
	options := metav1.ListOptions{LabelSelector: apis.LabelBuild + "=" + id}
	list, err := s.Cluster.CoreV1().Pods(namespace).List(ctx, options)
	if err != nil || len(list.Items) == 0 {
		return nil, err
	}
	return &list.Items[0], nil
}

// podLog joins the stages' logs. It stops at one that is still running or cannot be read, so that it only ever grows.
func (s *Service) podLog(ctx context.Context, pod *corev1.Pod) string {
	var all strings.Builder
	for _, stage := range stagesOf(pod) {
		options := &corev1.PodLogOptions{
			Container:  stage.Name,
			Timestamps: true,
			LimitBytes: new(int64(max(1, maxLogSize-all.Len()))),
		}
		text, err := s.Cluster.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).DoRaw(ctx)
		if err != nil {
			break
		}
		wholeLines := text[:bytes.LastIndexByte(text, '\n')+1]
		all.Write(wholeLines)
		if stage.State.Terminated == nil {
			break
		}
	}
	return strings.ToValidUTF8(all.String(), "?")
}

func (s *Service) configMaps() typedcorev1.ConfigMapInterface {
	return s.Cluster.CoreV1().ConfigMaps(s.namespace())
}

// store writes one key of a build's ConfigMap, which is deleted with its template.
func (s *Service) store(ctx context.Context, t *templates.Listing, id, key, text string) error {
	cm := &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{
			Name:            apis.BuildObjectName(id),
			Labels:          map[string]string{apis.LabelBuild: id},
			OwnerReferences: []metav1.OwnerReference{t.Owner()},
		},
		Data: map[string]string{key: text},
	}
	_, err := s.configMaps().Create(ctx, cm, metav1.CreateOptions{})
	if !apierrors.IsAlreadyExists(err) {
		return err
	}
	patch := manifest.JSON(corev1.ConfigMap{Data: cm.Data})
	_, err = s.configMaps().Patch(ctx, cm.Name, types.MergePatchType, patch, metav1.PatchOptions{})
	return err
}

func (s *Service) deleteLogs(ctx context.Context, ids []string) {
	for _, id := range ids {
		// If this fails, the log is deleted with its template.
		_ = s.configMaps().Delete(ctx, apis.BuildObjectName(id), metav1.DeleteOptions{})
	}
}
