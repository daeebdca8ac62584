// Package dryrun asks a cluster whether it would run a configuration's sandboxes, before the configuration is saved.
//
// Changed picks what to try (trial.go), Run sends it through a function that the caller gives (run.go), and the API
// server's answers become findings (answer.go, field.go).
package dryrun

import (
	"reflect"
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Trial is one form of a template's sandbox: what a plain request gives, or a member of one of its pools.
type Trial struct {
	// Template is the name of the catalogue's entry.
	Template string
	// Pool is the pool's key, or "" for a plain request.
	Pool string

	entry *catalog.Entry
	draft *engine.Draft
}

// Changed returns the trials of the next engine that give other objects than they did in the old one. If old is nil,
// it returns all of them.
func Changed(old, next *engine.Engine) []Trial {
	var changed []Trial
	for _, entry := range next.Catalog().Entries {
		var known []Trial
		if old != nil {
			known = trialsOf(old, old.Catalog().Named(entry.Name))
		}
		for _, trial := range trialsOf(next, entry) {
			if !slices.ContainsFunc(known, trial.hasSameObjects) {
				changed = append(changed, trial)
			}
		}
	}
	return changed
}

// trialsOf returns nothing for an entry that does not render. Lint reports that.
func trialsOf(e *engine.Engine, entry *catalog.Entry) []Trial {
	if entry == nil {
		return nil
	}
	plain, _ := e.Sample(entry)
	if plain == nil {
		return nil
	}
	trials := []Trial{{Template: entry.Name, entry: entry, draft: plain}}
	for _, pool := range e.Pools(entry) {
		trials = append(trials, PoolTrial(pool))
	}
	return trials
}

// PoolTrial returns the trial of a pool's member.
func PoolTrial(pool *engine.Pool) Trial {
	return Trial{Template: pool.Entry.Name, Pool: pool.Key, entry: pool.Entry, draft: pool.Sample}
}

func (t Trial) hasSameObjects(other Trial) bool {
	isSame := func(a, b object) bool { return reflect.DeepEqual(a.body, b.body) }
	return t.Pool == other.Pool && slices.EqualFunc(t.objects(), other.objects(), isSame)
}

// object is one thing that a trial creates.
type object struct {
	resource Resource
	body     manifest.Object
	// locate returns the place that wrote one of the object's fields.
	locate func(finding.Path) finding.Position
}

// objects returns what the cluster has to accept before the sandbox runs.
func (t Trial) objects() []object {
	replicaSet := manifest.Copy(t.draft.Object)
	locateInPod := func(path finding.Path) finding.Position {
		return t.draft.Locate(finding.Path{"spec", "template"}.Child(path...))
	}
	objects := []object{
		{resource: ReplicaSets, body: replicaSet, locate: t.draft.Locate},
		{resource: Pods, body: podOf(replicaSet), locate: locateInPod},
	}
	for i, template := range t.entry.VolumeClaimTemplates {
		locate := func(path finding.Path) finding.Position {
			return t.entry.Locate(finding.Path{"volumeClaimTemplates", strconv.Itoa(i)}.Child(path...))
		}
		objects = append(objects, object{resource: VolumeClaims, body: volumeClaimOf(replicaSet, template), locate: locate})
	}
	for _, o := range objects {
		manifest.Ensure(o.body, "metadata", "labels")[apis.LabelDryRun] = "true"
	}
	return objects
}

// podOf returns the pod that the ReplicaSet controller would make.
func podOf(replicaSet manifest.Object) manifest.Object {
	template := manifest.Map(replicaSet, "spec", "template")
	pod := ownedBy(replicaSet, "Pod", template)
	metadata := manifest.Map(pod, "metadata")
	metadata["generateName"] = manifest.Text(replicaSet, "metadata", "name") + "-"
	if finalizers := manifest.List(template, "metadata", "finalizers"); finalizers != nil {
		metadata["finalizers"] = finalizers
	}
	return pod
}

// volumeClaimOf returns the claim that the server would make from one of volumeClaimTemplates.
func volumeClaimOf(replicaSet, template manifest.Object) manifest.Object {
	claim := ownedBy(replicaSet, "PersistentVolumeClaim", template)
	name := apis.VolumeClaimName(manifest.Text(template, "metadata", "name"), engine.SampleID)
	manifest.Map(claim, "metadata")["name"] = name
	return claim
}

// sampleUID stands for the UID of a ReplicaSet that is never stored.
const sampleUID = "00000000-0000-0000-0000-000000000000"

// ownedBy returns a nameless object with a template's labels, annotations and spec. It has an owner as the real one
// does, because some clusters refuse pods that have none.
func ownedBy(replicaSet manifest.Object, kind string, template manifest.Object) manifest.Object {
	template = manifest.Copy(template)
	owner := manifest.Object{
		"apiVersion": replicaSet["apiVersion"],
		"kind":       replicaSet["kind"],
		"name":       manifest.Text(replicaSet, "metadata", "name"),
		"uid":        sampleUID,
		"controller": true,
	}
	metadata := manifest.Object{
		"namespace":       manifest.Text(replicaSet, "metadata", "namespace"),
		"labels":          manifest.Ensure(template, "metadata", "labels"),
		"annotations":     manifest.Ensure(template, "metadata", "annotations"),
		"ownerReferences": []any{owner},
	}
	return manifest.Object{"apiVersion": "v1", "kind": kind, "metadata": metadata, "spec": template["spec"]}
}
