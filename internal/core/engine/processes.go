package engine

import (
	"encoding/json"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

const ruleWarmProcess = "warm-process"

// supervise makes sandbox-init the sandbox container's PID 1, with the container's own command under it.
func (d *Draft) supervise(image string) finding.List {
	type object = manifest.Object
	plan := apis.InitPlan{Processes: d.Sandbox.TemplateObj.WarmProcesses}
	if plan.Processes == nil {
		return nil
	}
	spec := manifest.PodSpec(d.Object)
	main := manifest.MainContainer(spec)
	wrong := func(message, hint string) finding.List {
		return finding.Errorf(ruleWarmProcess, "%s", message).At(d.Match.Entry.Locate(finding.Path{"warmProcesses"})).Hintf("%s", hint).List()
	}
	if len(manifest.List(main, "command")) == 0 && len(manifest.List(main, "args")) > 0 {
		return wrong("with warmProcesses, args need a cmd: the image's entry point does not run", "give the program as cmd")
	}
	if own := main["readinessProbe"]; own != nil {
		if err := json.Unmarshal(manifest.JSON(own), &plan.Readiness); err != nil || plan.Readiness.Exec == nil && plan.Readiness.HTTPGet == nil && plan.Readiness.TCPSocket == nil {
			return wrong("sandbox-init cannot run the container's readinessProbe beside its own", "use exec, or httpGet or tcpSocket with a port's number")
		}
	}
	add := func(to object, key string, item object) { to[key] = append(manifest.List(to, key), item) }
	main["command"] = slices.Concat([]any{apis.InitProgram, "run"}, manifest.List(main, "command"))
	main["readinessProbe"] = object{"httpGet": object{"port": int64(apis.InitReadyPort)}, "periodSeconds": int64(1), "failureThreshold": int64(2)}
	// Kubernetes would expand $(NAME) and $$ in the value.
	add(main, "env", object{"name": apis.InitPlanVariable, "value": strings.ReplaceAll(string(manifest.JSON(plan)), "$", `\u0024`)})
	add(main, "volumeMounts", object{"name": apis.InitContainerName, "mountPath": apis.InitDir, "readOnly": true})
	add(spec, "volumes", object{"name": apis.InitContainerName, "emptyDir": object{}})
	// It must not change the pod's QoS class, nor reserve more than a small idle member does.
	requests := object{"cpu": "1m", "memory": "8Mi"}
	if manifest.PodQoS(d.Object) == corev1.PodQOSGuaranteed {
		requests = object{"cpu": "100m", "memory": "32Mi"}
	}
	add(spec, "initContainers", object{
		"name": apis.InitContainerName, "image": image, "imagePullPolicy": "IfNotPresent", "command": []any{"/sandbox-init", "install", apis.InitDir},
		"volumeMounts": []any{object{"name": apis.InitContainerName, "mountPath": apis.InitDir}},
		"resources":    object{"requests": requests, "limits": object{"cpu": "100m", "memory": "32Mi"}},
		"securityContext": object{
			"runAsNonRoot": true, "runAsUser": int64(65532), "allowPrivilegeEscalation": false, "readOnlyRootFilesystem": true,
			"capabilities": object{"drop": []any{"ALL"}}, "seccompProfile": object{"type": "RuntimeDefault"},
		},
	})
	return nil
}
