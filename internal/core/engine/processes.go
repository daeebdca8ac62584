package engine

import (
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

const ruleWarmProcess = "warm-process"

// addSupervisor makes sandbox-init the main container's PID 1, if the sandbox has warm processes or the built-in
// daemon. The container's own command then runs under it.
func (d *Draft) addSupervisor(settings initSettings) finding.List {
	plan := apis.InitPlan{Processes: d.Sandbox.TemplateObj.WarmProcesses}
	if d.Sandbox.Envd == apis.EnvdBuiltin {
		plan.Envd = &apis.EnvdPlan{User: d.Sandbox.EnvdUser, Workdir: d.Sandbox.EnvdWorkdir}
	}
	if plan.Processes == nil && plan.Envd == nil {
		return nil
	}
	podSpec := manifest.PodSpec(d.Object)
	main := manifest.MainContainer(podSpec)
	command := manifest.List(main, "command")
	if len(command) == 0 && len(manifest.List(main, "args")) > 0 {
		return d.supervisorError(
			"with "+d.supervisorReason()+", args need a cmd: the image's entry point does not run",
			"give the program as cmd")
	}
	readiness, supported := probeOf(main, "readinessProbe")
	if !supported {
		return d.supervisorError(
			"sandbox-init cannot run the container's readinessProbe beside its own",
			"use exec, or httpGet or tcpSocket with one of the container's ports")
	}
	plan.Readiness = readiness

	if plan.Envd != nil {
		d.prepareForEnvd(podSpec, main)
		plan.Startup = redirectProbe(main, "startupProbe", apis.InitStartupPath)
		plan.Liveness = redirectProbe(main, "livenessProbe", apis.InitLivenessPath)
	}
	main["command"] = slices.Concat([]any{apis.InitProgram, "run"}, command)
	main["readinessProbe"] = manifest.Object{
		"httpGet":          manifest.Object{"port": int64(apis.InitReadyPort)},
		"periodSeconds":    int64(1),
		"failureThreshold": int64(2),
	}
	// Kubernetes would expand $(NAME) and $$ in the value.
	escapedPlan := strings.ReplaceAll(string(manifest.JSON(plan)), "$", `\u0024`)
	appendItem(main, "env", manifest.Object{"name": apis.InitPlanVariable, "value": escapedPlan})
	appendItem(main, "volumeMounts", manifest.Object{
		"name":      apis.InitContainerName,
		"mountPath": apis.InitDir,
		"readOnly":  true,
	})
	appendItem(podSpec, "volumes", manifest.Object{"name": apis.InitContainerName, "emptyDir": manifest.Object{}})
	appendItem(podSpec, "initContainers", settings.container(manifest.PodQoS(d.Object)))
	return nil
}

// supervisorReason names the setting that puts the sandbox under sandbox-init.
func (d *Draft) supervisorReason() string {
	if d.Sandbox.TemplateObj.WarmProcesses == nil {
		return "envd: builtin"
	}
	return "warmProcesses"
}

// supervisorError reports, at that setting, why the container cannot run under sandbox-init.
func (d *Draft) supervisorError(message, hint string) finding.List {
	if d.Sandbox.TemplateObj.WarmProcesses == nil {
		return d.atEnvd(finding.Errorf(ruleEnvd, "%s", message).Hintf("%s", hint)).List()
	}
	position := d.Match.Entry.Locate(finding.Path{"warmProcesses"})
	return finding.Errorf(ruleWarmProcess, "%s", message).At(position).Hintf("%s", hint).List()
}

func appendItem(object manifest.Object, key string, item manifest.Object) {
	object[key] = append(manifest.List(object, key), item)
}
