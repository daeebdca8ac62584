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
	if d.runsOnlyDaemon(manifest.List(main, "command")) && probesPort(manifest.Map(main, "startupProbe"), d.Sandbox.Port) {
		delete(main, "startupProbe") // Nothing runs that could open the port.
	}
	appendItem(main, "env", podUIDVariable(apis.InitPodUIDVariable))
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

// runsOnlyDaemon reports whether the built-in daemon is all that runs in a container with this command of its own.
func (d *Draft) runsOnlyDaemon(command []any) bool {
	return d.Sandbox.Envd == apis.EnvdBuiltin && len(command) == 0 && len(d.Sandbox.TemplateObj.WarmProcesses) == 0
}

// checkEntryPoint warns if the image's entry point seems meant to serve the sandbox's port, and will not run. It must
// see the container before sandbox-init is added.
func (d *Draft) checkEntryPoint() finding.List {
	template := &d.Sandbox.TemplateObj
	command := manifest.List(manifest.MainContainer(manifest.PodSpec(d.Object)), "command")
	if !d.runsOnlyDaemon(command) || template.NoStartupProbe || template.WarmProcesses != nil {
		return nil
	}
	namesPort := template.Port != 0 || d.Request.Port != ""
	wasWrittenWithout := d.Match.Entry != nil && template.Envd != apis.EnvdBuiltin
	if !namesPort && !wasWrittenWithout {
		return nil
	}
	const message = "with envd: builtin, the image's entry point does not run, so nothing serves port %d"
	warning := finding.Warnf(ruleEnvd, message, d.Sandbox.Port).
		Hintf("give the program as cmd, or set noStartupProbe if the sandbox is to start idle")
	return d.atEnvd(warning).List()
}

// checkDaemonRuns refuses an object in which a stub, or another webhook, has put a command in sandbox-init's place.
func (d *Draft) checkDaemonRuns(object manifest.Object) finding.List {
	if d.Sandbox.Envd != apis.EnvdBuiltin {
		return nil
	}
	command := manifest.List(manifest.MainContainer(manifest.PodSpec(object)), "command")
	if slices.Contains(command, any(apis.InitProgram)) {
		return nil
	}
	return finding.Errorf(ruleEnvd, "with envd: builtin, the container's command must be sandbox-init").
		On("spec", "template", "spec", "containers").
		Hintf("give the program in the annotation %s", apis.RequestCmd).
		List()
}

// WithoutVariables renders a draft of the built-in daemon again, without its request's variables. The pod then starts
// its processes only when those have come with the daemon's token.
func (e *Engine) WithoutVariables(d *Draft) (*Draft, finding.List) {
	request := d.Request
	request.ID = d.Sandbox.ID
	request.Env = nil
	bare, findings := e.Draft(request)
	if bare == nil {
		return nil, findings
	}
	sandbox.HoldCommands(bare.Object, apis.AwaitArming)
	return bare, findings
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
