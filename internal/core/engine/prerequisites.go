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

// Prerequisites returns what the server must make before the sandbox's pod may start.
func (e *Engine) Prerequisites(d *Draft) apis.Prerequisites {
	prerequisites := e.networkOf(d)
	prerequisites.VolumeClaims = d.Sandbox.TemplateObj.VolumeClaimTemplates
	// Where the pools are, the server keeps these two at all times.
	if !e.options.isPoolNamespace(d.Request.Namespace) {
		prerequisites.PublicKeys = d.Sandbox.Envd == apis.EnvdBuiltin
		prerequisites.Isolation = e.options.IsolateSandboxes
	}
	return prerequisites
}

// OfflineWarnings tells someone who renders offline about the objects that only the server can make.
func (d *Draft) OfflineWarnings() finding.List {
	const (
		rule = "made-by-server"
		hint = "send a stub to a cluster that has the chart; the ReplicaSet alone is not enough"
	)
	var warnings finding.List
	for _, volumeClaim := range d.Sandbox.TemplateObj.VolumeClaimTemplates {
		name := manifest.Text(volumeClaim, "metadata", "name")
		warning := finding.Warnf(rule, "the server makes the PersistentVolumeClaim for volume %q", name)
		warnings = append(warnings, warning.Hintf(hint))
	}
	if d.Sandbox.TemplateObj.Network != nil {
		warning := finding.Warnf(rule, "the server makes this template's NetworkPolicy")
		warnings = append(warnings, warning.Hintf(hint))
	}
	if name := d.CheckpointName(); name != "" {
		const message = "the server restores checkpoint %s, on the image of which it was taken; until then nothing runs"
		warnings = append(warnings, finding.Warnf(rule, message, finding.Quote(name)).Hintf(hint))
	}
	return warnings.About(d.Sandbox.Template)
}

// addVolumeClaims gives the pod a volume for each of its template's volume claims.
func (d *Draft) addVolumeClaims() finding.List {
	entry := d.Match.Entry
	podSpec := manifest.PodSpec(d.Object)
	if entry == nil || podSpec == nil {
		return nil
	}
	var findings finding.List
	for i, volumeClaim := range manifest.Items(entry.Data, "volumeClaimTemplates") {
		locate := func(path finding.Path) finding.Position {
			return entry.Locate(finding.Path{"volumeClaimTemplates", strconv.Itoa(i)}.Child(path...))
		}
		findings = append(findings, volumeClaimShape.Check(volumeClaim).Locate(locate)...)
		name := manifest.Text(volumeClaim, "metadata", "name")
		setVolume(podSpec, name, apis.VolumeClaimName(name, d.Sandbox.ID))
	}
	return findings
}

// setVolume adds a volume for a volume claim, in the place of any other volume of that name.
func setVolume(podSpec manifest.Object, name, volumeClaimName string) {
	others := slices.DeleteFunc(manifest.List(podSpec, "volumes"), func(volume any) bool {
		return manifest.At(volume, finding.Path{"name"}) == name
	})
	podSpec["volumes"] = append(others, manifest.Object{
		"name":                  name,
		"persistentVolumeClaim": manifest.Object{"claimName": volumeClaimName},
	})
}
