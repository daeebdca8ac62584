package engine

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// initValuesKey is where the values have the settings of the init container.
const initValuesKey = "sandboxInit"

// initSettings describe the init container, which copies sandbox-init into a pod.
type initSettings struct {
	image string
	// values holds what is under initValuesKey. Its schema has been checked.
	values manifest.Object
}

func (e *Engine) initSettings() initSettings {
	return initSettings{image: e.options.initImage(), values: manifest.Map(e.values.Data, initValuesKey)}
}

// container returns the init container for a pod of a QoS class.
func (s initSettings) container(class corev1.PodQOSClass) manifest.Object {
	// By default it must not reserve more than a small member does.
	cpu, cpuLimit := s.amounts("cpu", "1m", "100m")
	memory, memoryLimit := s.amounts("memory", "8Mi", "32Mi")
	if class == corev1.PodQOSGuaranteed {
		cpu, memory = cpuLimit, memoryLimit
	}
	return manifest.Object{
		"name":            apis.InitContainerName,
		"image":           s.image,
		"imagePullPolicy": "IfNotPresent",
		"command":         []any{"/sandbox-init", "install", apis.InitDir},
		"volumeMounts":    []any{manifest.Object{"name": apis.InitContainerName, "mountPath": apis.InitDir}},
		"resources": manifest.Object{
			"requests": manifest.Object{"cpu": cpu, "memory": memory},
			"limits":   manifest.Object{"cpu": cpuLimit, "memory": memoryLimit},
		},
		"securityContext": s.securityContext(),
	}
}

// amounts returns the request and the limit of a resource. A limit below its request is raised to that.
func (s initSettings) amounts(resource, defaultRequest, defaultLimit string) (request, limit string) {
	request = s.amount(resource, defaultRequest)
	limit = s.amount(resource+"Limit", defaultLimit)
	requested, _ := manifest.ParseQuantity(request)
	if limited, _ := manifest.ParseQuantity(limit); requested.Cmp(limited) > 0 {
		return request, request
	}
	return request, limit
}

func (s initSettings) amount(key, fallback string) string {
	if value := s.values[key]; value != nil {
		return fmt.Sprint(value)
	}
	return fallback
}

func (s initSettings) securityContext() manifest.Object {
	const nonRootUser = int64(65532)
	securityContext := manifest.Object{
		"runAsNonRoot":             true,
		"allowPrivilegeEscalation": false,
		"readOnlyRootFilesystem":   true,
		"capabilities":             manifest.Object{"drop": []any{"ALL"}},
		"seccompProfile":           manifest.Object{"type": "RuntimeDefault"},
	}
	if s.values["fixedUser"] != false {
		securityContext["runAsUser"] = nonRootUser
	}
	return securityContext
}
