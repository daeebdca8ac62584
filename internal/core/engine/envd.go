package engine

import (
	"path"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const ruleEnvd = "envd"

// prepareForEnvd gives the main container what sandbox-init needs to serve as its daemon.
func (d *Draft) prepareForEnvd(podSpec, main manifest.Object) {
	isIdle := len(manifest.List(main, "command")) == 0 && len(d.Sandbox.TemplateObj.WarmProcesses) == 0
	if isIdle && probesPort(manifest.Map(main, "startupProbe"), d.Sandbox.Port) {
		delete(main, "startupProbe") // Nothing runs that could open the port.
	}
	appendItem(main, "env", manifest.Object{
		"name":      apis.InitPodUIDVariable,
		"valueFrom": manifest.Object{"fieldRef": manifest.Object{"fieldPath": "metadata.uid"}},
	})
	// The ConfigMap is optional, so that a rendered ReplicaSet also runs in a cluster that has no server.
	appendItem(podSpec, "volumes", manifest.Object{
		"name":      apis.InitKeysVolume,
		"configMap": manifest.Object{"name": apis.PublicKeysName, "optional": true},
	})
	appendItem(main, "volumeMounts", manifest.Object{
		"name":      apis.InitKeysVolume,
		"mountPath": apis.InitKeysDir,
		"readOnly":  true,
	})
	isReadOnly := manifest.Get(main, "securityContext", "readOnlyRootFilesystem") == true
	if isReadOnly && d.Sandbox.EnvdWorkdir == "" && !isOnVolume(main, apis.InitHomeDir) {
		appendItem(podSpec, "volumes", manifest.Object{"name": apis.InitHomeVolume, "emptyDir": manifest.Object{}})
		appendItem(main, "volumeMounts", manifest.Object{"name": apis.InitHomeVolume, "mountPath": apis.InitHomeDir})
	}
}

// probesPort reports whether a probe connects to a port, which it may also give by its name.
func probesPort(probe manifest.Object, port int) bool {
	return slices.ContainsFunc([]string{"tcpSocket", "httpGet"}, func(kind string) bool {
		probed := manifest.Get(probe, kind, "port")
		_, isName := probed.(string)
		return isName || probed == int64(port)
	})
}

// isOnVolume reports whether a container mounts a volume at a folder, or above it.
func isOnVolume(container manifest.Object, dir string) bool {
	return slices.ContainsFunc(manifest.Items(container, "volumeMounts"), func(mount manifest.Object) bool {
		return strings.HasPrefix(dir+"/", path.Clean(manifest.Text(mount, "mountPath"))+"/")
	})
}

// needsNoPort reports whether a sandbox runs only the built-in daemon, and nobody has named a port for it.
func needsNoPort(entry *catalog.Entry, s *sandbox.Sandbox) bool {
	isIdle := s.Envd == apis.EnvdBuiltin && s.Cmd == "" && len(entry.WarmProcesses) == 0
	return isIdle && entry.Port == 0 && s.Port == sandbox.DefaultPort
}

// atEnvd points a finding at the place that chose the daemon: the request, or the template.
func (d *Draft) atEnvd(f finding.Finding) finding.Finding {
	if d.Request.Envd != "" || d.Match.Entry == nil {
		return f.On(sandbox.Path("envd")...)
	}
	return f.At(d.Match.Entry.Locate(finding.Path{"envd"}))
}
