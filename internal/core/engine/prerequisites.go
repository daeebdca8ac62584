package engine

import (
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

var volumeClaimShape = manifest.ShapeOf[corev1.PersistentVolumeClaim]()

// addVolumeClaims gives the pod a volume for each of its template's claims, in the place of any of that name.
func (d *Draft) addVolumeClaims() (findings finding.List) {
	entry := d.Match.Entry
	if entry == nil || manifest.PodSpec(d.Object) == nil {
		return nil
	}
	for i, claim := range manifest.Items(entry.Data, "volumeClaimTemplates") {
		findings = append(findings, volumeClaimShape.Check(claim).Locate(func(path finding.Path) finding.Position {
			return entry.Locate(finding.Path{"volumeClaimTemplates", strconv.Itoa(i)}.Child(path...))
		})...)
		name, spec := manifest.Text(claim, "metadata", "name"), manifest.PodSpec(d.Object)
		others := slices.DeleteFunc(manifest.List(spec, "volumes"), func(v any) bool { return manifest.At(v, finding.Path{"name"}) == name })
		spec["volumes"] = append(others, manifest.Object{"name": name, "persistentVolumeClaim": manifest.Object{"claimName": apis.VolumeClaimName(name, d.Sandbox.ID)}})
	}
	return findings
}

// Prerequisites returns what the server must make before the sandbox's pod may start.
func (e *Engine) Prerequisites(d *Draft) apis.Prerequisites {
	t := &d.Sandbox.TemplateObj
	needs := apis.Prerequisites{VolumeClaims: t.VolumeClaimTemplates, Network: t.Network}
	if t.Network != nil {
		needs.NetworkKey = e.Key(d.Match.Entry)
	}
	return needs
}

// OfflineWarnings tells someone who renders offline what only the server can do.
func (d *Draft) OfflineWarnings() (notes finding.List) {
	const hint = "send a stub to a cluster that has the chart; the ReplicaSet alone is not enough"
	for _, claim := range d.Sandbox.TemplateObj.VolumeClaimTemplates {
		notes = append(notes, finding.Warnf("made-by-server", "the server makes the PersistentVolumeClaim for volume %q", manifest.Text(claim, "metadata", "name")).Hintf(hint))
	}
	if d.Sandbox.TemplateObj.Network != nil {
		notes = append(notes, finding.Warnf("made-by-server", "the server makes this template's NetworkPolicy").Hintf(hint))
	}
	return notes.About(d.Sandbox.Template)
}
