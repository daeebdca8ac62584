package status

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

// SetLoss records the last time that a sandbox lost files. The zero value means never.
func (r *Reporter) SetLoss(name types.NamespacedName, lost apis.FilesLost) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if previous := r.losses[name]; previous.At.Equal(lost.At) && previous.Reason == lost.Reason {
		return
	}
	if lost.At.IsZero() {
		delete(r.losses, name)
	} else {
		r.losses[name] = lost
	}
	r.signalChange()
}

// listLosses returns the latest losses, the newest first.
func listLosses(losses map[types.NamespacedName]apis.FilesLost) []apis.SandboxLoss {
	var list []apis.SandboxLoss
	for name, lost := range losses {
		list = append(list, apis.SandboxLoss{Namespace: name.Namespace, Name: name.Name, FilesLost: lost})
	}
	slices.SortFunc(list, func(a, b apis.SandboxLoss) int {
		return cmp.Or(b.At.Compare(a.At), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	return list[:min(len(list), maxListedSandboxes)]
}
