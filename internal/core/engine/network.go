package engine

import (
	"cmp"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/core/sandbox"
)

// This file puts a pod under its network rules: the label that a NetworkPolicy selects, the fence that waits for that
// policy, and the way to the egress proxy.

const ruleNoProxy = "network-proxy"

// ForOtherTeam returns the engine of a public template for a team that does not own it. Its sandboxes keep the network
// rules that they start with, whatever the owner does to the template, and get none of its credentials.
func (e *Engine) ForOtherTeam() *Engine {
	derived := *e
	derived.forOtherTeam = true
	return &derived
}

// RequiresNetworkPolicy reports whether a sandbox must not run unless its network rules are seen to hold.
func (e *Engine) RequiresNetworkPolicy() bool {
	return manifest.Get(e.values.Data, "policy", "requireNetworkPolicy") == true
}

// networkOf returns a draft's prerequisites, with only the network's fields set.
func (e *Engine) networkOf(d *Draft) apis.Prerequisites {
	p := apis.Prerequisites{Narrowing: d.Request.Narrowing}
	entry := d.Match.Entry
	switch {
	case entry == nil || entry.Network == nil:
		if p.Narrowing != nil {
			p.Network = &apis.Network{Mode: apis.NetworkAllowAll}
		}
	case e.forOtherTeam:
		p.Network = new(*entry.Network)
		p.Network.Credentials = nil
		// The key stands for the rules themselves, so no edit reaches it.
		p.NetworkKey = "rules-" + network.Digest(manifest.JSON(p.Network))
	default:
		p.Network = entry.Network
		p.NetworkKey = e.Key(entry)
	}
	return p
}

// checkNetwork refuses a request whose network could not be what it expects.
func (e *Engine) checkNetwork(p apis.Prerequisites, envd apis.EnvdMode) finding.List {
	if p.Narrowing != nil {
		if findings := network.CheckNarrowing(*p.Network, *p.Narrowing); findings != nil {
			return findings
		}
	}
	if e.options.LacksEgress && (p.Network.HasDomainRules() || p.Narrowing.HasDomainRules()) {
		return finding.Errorf(ruleNoProxy, "network rules by domain need the egress proxy, which does not run").
			Hintf("ask the platform team to set the chart's value egress.enabled").
			List()
	}
	hasDaemon := envd == apis.EnvdBuiltin || envd == apis.EnvdExternal
	if p.Narrowing.HasDomainRules() && !p.Network.HasDomainRules() && !hasDaemon {
		const message = "network.allowOut has domains, and the sandbox cannot learn of the proxy"
		return finding.Errorf(network.RuleNarrowing, message).
			Hintf("use a template that has a daemon, or domain rules of its own").
			List()
	}
	return nil
}

// addNetworkLabel puts the pod under its NetworkPolicy, if there is one.
func (e *Engine) addNetworkLabel(d *Draft) {
	setNetworkLabel(d.Object, network.LabelOf(e.networkOf(d)))
}

func setNetworkLabel(object manifest.Object, value string) {
	if value != "" {
		manifest.Ensure(object, ownLabelsPath...)[apis.LabelNetwork] = value
		manifest.Ensure(object, podLabelsPath...)[apis.LabelNetwork] = value
	}
}

// addFence must come after every patch, so that none can change the fence or put something before it.
func (e *Engine) addFence(d *Draft) {
	if e.options.IsolateSandboxes || e.networkOf(d).Network != nil {
		sandbox.SetFence(d.Object, nil)
		sandbox.SetFence(d.Object, e.fenceFor(d.Object))
	}
}

func (e *Engine) fenceFor(object manifest.Object) manifest.Object {
	class := manifest.PodQoS(object)
	command := []any{"/sandbox-init", "fence"}
	if e.RequiresNetworkPolicy() {
		command = append(command, apis.FenceRequireFlag)
	}
	fence := e.initSettings().container(class)
	fence["name"] = apis.FenceContainerName
	fence["command"] = command
	fence["env"] = []any{podUIDVariable(apis.InitPodUIDVariable)}
	delete(fence, "volumeMounts")
	if class == corev1.PodQOSBestEffort {
		delete(fence, "resources")
	}
	return fence
}

func podUIDVariable(name string) manifest.Object {
	source := manifest.Object{"fieldRef": manifest.Object{"fieldPath": "metadata.uid"}}
	return manifest.Object{"name": name, "valueFrom": source}
}

// addProxy makes each container use and trust the egress proxy, if the template has domain rules. The proxy's address
// and certificate come from a ConfigMap, so that a render is the same with and without a cluster.
func (e *Engine) addProxy(d *Draft) {
	if !e.networkOf(d).Network.HasDomainRules() {
		return
	}
	spec := manifest.PodSpec(d.Object)
	appendItem(spec, "volumes", manifest.Object{
		"name":      apis.EgressVolume,
		"configMap": manifest.Object{"name": apis.EgressName},
	})
	for _, container := range slices.Concat(manifest.Items(spec, "initContainers"), manifest.Items(spec, "containers")) {
		mount := manifest.Object{"name": apis.EgressVolume, "mountPath": apis.EgressDir, "readOnly": true}
		appendItem(container, "volumeMounts", mount)
		own := manifest.Items(container, "env")
		for _, variable := range proxyVariables() {
			if manifest.Named(own, manifest.Text(variable, "name")) == nil {
				appendItem(container, "env", variable)
			}
		}
	}
}

func proxyVariables() []manifest.Object {
	address := manifest.Object{"configMapKeyRef": manifest.Object{"name": apis.EgressName, "key": apis.KeyEgressAddress}}
	variables := []manifest.Object{
		{"name": apis.EgressAddressVariable, "valueFrom": address},
		podUIDVariable(apis.EgressPasswordVariable),
	}
	for _, pair := range slices.Concat(
		apis.ProxyVariables("$("+apis.EgressAddressVariable+")", "$("+apis.EgressPasswordVariable+")"),
		apis.TrustVariables(path.Join(apis.EgressDir, apis.KeyEgressBundle)),
	) {
		variables = append(variables, manifest.Object{"name": pair[0], "value": pair[1]})
	}
	return variables
}

// Narrow gives a sandbox that exists another narrowing, in place. Current is its template's network as that is now, or
// nil if there is none.
func (e *Engine) Narrow(object manifest.Object, narrowing apis.Narrowing, current *apis.Network) finding.List {
	annotations := manifest.Strings(object, "metadata", "annotations")
	p := apis.PrerequisitesOf(annotations)
	p.Network = cmp.Or(current, p.Network, &apis.Network{Mode: apis.NetworkAllowAll})
	p.Narrowing = &narrowing
	if findings := e.checkNetwork(p, apis.EnvdModeOf(annotations)); findings != nil {
		return findings
	}
	sandbox.RecordPrerequisites(object, p)
	setNetworkLabel(object, network.LabelOf(p))
	if sandbox.FenceOf(object) == nil {
		sandbox.SetFence(object, e.fenceFor(object))
	}
	return nil
}
