package status

import (
	"cmp"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

// SetPause records the state of a sandbox's pause. A sandbox that runs, and has no problem, is left out of the report.
func (r *Reporter) SetPause(name types.NamespacedName, pause apis.Pause) {
	r.mu.Lock()
	defer r.mu.Unlock()
	previous := r.pauses[name]
	if pause.Phase == apis.PhaseRunning && pause.Problem == "" {
		delete(r.pauses, name)
	} else {
		r.pauses[name] = apis.SandboxPause{
			Namespace: name.Namespace,
			Name:      name.Name,
			Phase:     pause.Phase,
			Since:     pause.Since.UTC(),
			Problem:   pause.Problem,
		}
	}
	if r.pauses[name] != previous {
		r.signalChange()
	}
}

// listPauses returns the pauses that changed last, the newest first.
func listPauses(pauses map[types.NamespacedName]apis.SandboxPause) []apis.SandboxPause {
	list := slices.SortedFunc(maps.Values(pauses), func(a, b apis.SandboxPause) int {
		return cmp.Or(b.Since.Compare(a.Since), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	return list[:min(len(list), maxListedSandboxes)]
}
