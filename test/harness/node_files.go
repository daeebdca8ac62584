package harness

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/manifest"
)

// RootOf returns the folder that stands for "/" in a pod's main container. Each volume is an empty folder in it at
// first, even a claim that an earlier pod has used.
func (s *Stack) RootOf(t testing.TB, pod *corev1.Pod) (root string) {
	t.Helper()
	s.withDaemon(t, pod, func(d *podDaemon) { root = d.root })
	return root
}

func (d *podDaemon) makeRoot(pod *corev1.Pod) error {
	d.root = filepath.Join(d.dir, "root")
	err := os.Mkdir(d.root, 0o755)
	for _, mount := range manifest.TypedMainContainer(&pod.Spec).VolumeMounts {
		point := path.Join("/", mount.MountPath)
		d.mounts = append(d.mounts, point)
		err = errors.Join(err, os.MkdirAll(filepath.Join(d.root, point), 0o755))
	}
	return err
}

// clearFolder removes all that a folder of the container holds, except for the volumes.
func (d *podDaemon) clearFolder(folder string) error {
	entries, err := os.ReadDir(filepath.Join(d.root, folder))
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		switch {
		case slices.Contains(d.mounts, name):
		case slices.ContainsFunc(d.mounts, func(point string) bool { return strings.HasPrefix(point, name+"/") }):
			err = errors.Join(err, d.clearFolder(name))
		default:
			err = errors.Join(err, os.RemoveAll(filepath.Join(d.root, name)))
		}
	}
	return err
}
