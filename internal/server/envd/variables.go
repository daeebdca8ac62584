package envd

import (
	"maps"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
)

// variablesOf returns the variables that travel with a sandbox's token. With an error, it returns those that it can.
func (a *Armer) variablesOf(rs *appsv1.ReplicaSet, startup apis.Startup) (map[string]string, error) {
	data, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return nil, err
	}
	// Only sandbox-init passes its container's variables on to commands.
	if data.Envd != apis.EnvdBuiltin {
		return asExpanded(rs, data.EnvVars), nil
	}
	// It is sent just those that the container lacks, because the pod template may have overridden the others.
	variables, lost := a.Signer.Variables(rs.Annotations)
	maps.DeleteFunc(variables, func(name, value string) bool {
		stored, isStored := data.EnvVars[name]
		return isStored && stored == value && !slices.Contains(startup.Env, name)
	})
	return asExpanded(rs, variables), lost
}

// proxyVariablesOf returns the way to the egress proxy, if only the sandbox's request needs it. Its pod then lacks
// them.
func (a *Armer) proxyVariablesOf(rs *appsv1.ReplicaSet, pod *corev1.Pod) map[string]string {
	prerequisites := apis.PrerequisitesOf(rs.Annotations)
	if !prerequisites.Narrowing.HasDomainRules() || prerequisites.Network.HasDomainRules() {
		return nil
	}
	proxy, err := a.Egress.Proxy()
	if err != nil {
		return nil // The proxy has been turned off since. The sandbox is still its owner's, and stays closed.
	}
	variables := map[string]string{}
	for _, pair := range apis.ProxyVariables(proxy.Address, string(pod.UID)) {
		variables[pair[0]] = pair[1]
	}
	return variables
}

// asExpanded returns a stub's variables as Kubernetes gives them to a new container. The API's are literal text.
func asExpanded(rs *appsv1.ReplicaSet, variables map[string]string) map[string]string {
	if rs.Annotations[apis.AnnotationTeam] != "" {
		return variables
	}
	expanded := maps.Clone(variables)
	for name, value := range variables {
		expanded[name] = sandbox.Unescape(value)
	}
	return expanded
}
