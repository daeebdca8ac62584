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
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/templates"
)

// Levels are those of a log's entries, from the least to the most severe.
var Levels = []string{"debug", "info", "warn", "error"}

// Entry is one line of a build's log.
type Entry struct {
	Timestamp time.Time `json:"timestamp"`
	Level     string    `json:"level"`
	Step      string    `json:"step,omitempty"`
	Message   string    `json:"message"`
}

func parseLog(text string) (entries []Entry) {
	var last time.Time
	for line := range strings.Lines(text) {
		stamp, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		e := Entry{Level: "info", Message: rest}
		if words := strings.SplitN(rest, " ", 3); len(words) == 3 && slices.Contains(Levels, words[0]) {
			e.Level, e.Step, e.Message = words[0], words[1], words[2]
		}
		// A cursor counts in milliseconds, so no two entries may share one.
		e.Timestamp, _ = time.Parse(time.RFC3339Nano, stamp)
		if e.Timestamp = e.Timestamp.Truncate(time.Millisecond); !e.Timestamp.After(last) {
			e.Timestamp = last.Add(time.Millisecond)
		}
		entries, last = append(entries, e), e.Timestamp
	}
	return entries
}

// Log returns a build's log so far. Later calls give the same entries, and perhaps more.
func (s *Service) Log(ctx context.Context, b *apis.Build) ([]Entry, error) {
	if b.Status == apis.BuildRunning {
		pod, err := s.pod(ctx, b.ID)
		if err != nil || pod != nil {
			return parseLog(s.podLog(ctx, pod)), err
		}
	}
	cm, err := s.Cluster.CoreV1().ConfigMaps(s.namespace()).Get(ctx, apis.BuildObjectName(b.ID), metav1.GetOptions{})
	if client.IgnoreNotFound(err) != nil {
		return nil, fmt.Errorf("reading the build's log: %w", err)
	}
	return parseLog(cm.Data[apis.KeyBuildLog]), nil
}

func (s *Service) pod(ctx context.Context, id string) (*corev1.Pod, error) {
	list, err := s.Cluster.CoreV1().Pods(s.namespace()).List(ctx, metav1.ListOptions{LabelSelector: apis.LabelBuild + "=" + id})
	if err != nil || len(list.Items) == 0 {
		return nil, err
	}
	return &list.Items[0], nil
}

// podLog joins the stages' logs. It stops at one that is still running or cannot be read, so that it only ever grows.
func (s *Service) podLog(ctx context.Context, pod *corev1.Pod) string {
	if pod == nil {
		return ""
	}
	var all strings.Builder
	// The stages keep to less; this is against a step that writes past them.
	const most = 600 << 10
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		options := &corev1.PodLogOptions{Container: status.Name, Timestamps: true, LimitBytes: new(int64(max(1, most-all.Len())))}
		text, err := s.Cluster.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).DoRaw(ctx)
		if err != nil {
			break
		}
		if all.Write(text[:bytes.LastIndexByte(text, '\n')+1]); status.State.Terminated == nil {
			break
		}
	}
	return strings.ToValidUTF8(all.String(), "?")
}

// store writes one key of a build's ConfigMap, which goes when its template does.
func (s *Service) store(ctx context.Context, t *templates.Template, id, key string, text []byte) error {
	maps, data := s.Cluster.CoreV1().ConfigMaps(s.namespace()), map[string]string{key: string(text)}
	_, err := maps.Create(ctx, &corev1.ConfigMap{Data: data, ObjectMeta: metav1.ObjectMeta{
		Name: apis.BuildObjectName(id), Labels: map[string]string{apis.LabelBuild: id}, OwnerReferences: []metav1.OwnerReference{t.Owner()},
	}}, metav1.CreateOptions{})
	if apierrors.IsAlreadyExists(err) {
		_, err = maps.Patch(ctx, apis.BuildObjectName(id), types.MergePatchType, manifest.JSON(manifest.Object{"data": data}), metav1.PatchOptions{})
	}
	return err
}

func (s *Service) dropLogs(ctx context.Context, ids []string) {
	for _, id := range ids {
		_ = s.Cluster.CoreV1().ConfigMaps(s.namespace()).Delete(ctx, apis.BuildObjectName(id), metav1.DeleteOptions{}) // Failing that, it goes with its template.
	}
}
