package engine

import (
	"cmp"
	"encoding/json"
	"maps"
	"strings"

	utiljson "k8s.io/apimachinery/pkg/util/json"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// probeOf returns the container's probe in a field, or nil, and whether sandbox-init can run it.
func probeOf(container manifest.Object, field string) (*apis.Probe, bool) {
	value := manifest.Copy(manifest.Map(container, field))
	if value == nil {
		return nil, true
	}
	for _, kind := range []string{"httpGet", "tcpSocket"} {
		name := manifest.Text(value, kind, "port")
		if port := manifest.Named(manifest.Items(container, "ports"), name); port != nil && name != "" {
			manifest.Map(value, kind)["port"] = port["containerPort"]
		}
	}
	var probe apis.Probe
	if err := json.Unmarshal(manifest.JSON(value), &probe); err != nil {
		return nil, false
	}
	return &probe, probe.Exec != nil || probe.HTTPGet != nil || probe.TCPSocket != nil
}

// redirectProbe makes the kubelet ask sandbox-init at a path, so that a frozen sandbox does not fail the probe. It
// returns what sandbox-init is to run when asked. A probe that sandbox-init cannot run stays as it is.
func redirectProbe(container manifest.Object, field, path string) *apis.Probe {
	probe, supported := probeOf(container, field)
	if probe == nil || !supported {
		return nil
	}
	redirected := manifest.Map(container, field)
	delete(redirected, "exec")
	delete(redirected, "tcpSocket")
	redirected["httpGet"] = manifest.Object{"path": path, "port": int64(apis.InitReadyPort)}
	// The probe itself must time out first, so that the Event gives its reason.
	redirected["timeoutSeconds"] = int64(cmp.Or(probe.TimeoutSeconds, 1) + 1)
	return &apis.Probe{
		Exec:           probe.Exec,
		HTTPGet:        probe.HTTPGet,
		TCPSocket:      probe.TCPSocket,
		TimeoutSeconds: probe.TimeoutSeconds,
	}
}

// UndoRedirect gives a container back the probe that redirectProbe moved into its plan, if it did.
func UndoRedirect(container manifest.Object, field string) {
	var plan manifest.Object
	text := manifest.Text(manifest.Named(manifest.Items(container, "env"), apis.InitPlanVariable), "value")
	if err := utiljson.Unmarshal([]byte(text), &plan); err != nil {
		return // The container has no plan.
	}
	probe := manifest.Map(container, field)
	original := manifest.Map(plan, strings.TrimSuffix(field, "Probe"))
	if probe == nil || original == nil {
		return
	}
	delete(probe, "httpGet")
	delete(probe, "timeoutSeconds")
	maps.Copy(probe, original)
}
