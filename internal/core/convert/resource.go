package convert

import (
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// The custom resources of OpenKruise and of kubernetes-sigs/agent-sandbox.
const (
	kindTemplate = "SandboxTemplate"
	kindSet      = "SandboxSet"
	kindWarmPool = "SandboxWarmPool"
)

// addResource reads one of those resources. They differ in little but their keys.
func (im *Importer) addResource(object field, kind string) {
	for _, key := range []string{"uid", "resourceVersion", "generation", "creationTimestamp", "managedFields"} {
		object.at("metadata", key).markRead()
	}
	object.at("status").markRead()
	object.at("metadata", "namespace").
		drop("a catalogue serves every namespace; pools live in the chart's sandboxNamespace")

	spec := object.at("spec")
	name := object.at("metadata", "name")
	pod := spec.either("podTemplate", "template")
	size := spec.at("replicas").number()
	ref := spec.either("sandboxTemplateRef", "templateRef")
	ref.at("kind").markRead()
	refName := ref.at("name")

	persists := readPersistentContents(spec.at("persistentContents"))
	pool := importedPool{name: name, ref: refName, patch: spec.at("patch"), size: size, persists: persists}

	if kind != kindTemplate && !pod.present() {
		pool.checkpoint = spec.at("checkpointRef", "name")
		im.pools = append(im.pools, pool)
		return
	}
	template := &importedTemplate{nameField: name, refField: refName}
	template.Name = name.literalText()
	if template.Name == "" {
		name.fail("missing-key", "is missing", "add it")
	}
	template.Description = "Imported from the " + kind + " " + template.Name + "."
	template.TemplateRef = refName.literalText()
	template.Pool.Size = size
	if pod.present() || template.TemplateRef == "" {
		template.mainContainerName = readPodTemplate(&template.Template, pod)
	}
	for _, item := range spec.at("volumeClaimTemplates").items() {
		volumeClaim := item.object(manifest.ShapeOf[corev1.PersistentVolumeClaim]())
		template.VolumeClaimTemplates = append(template.VolumeClaimTemplates, volumeClaim)
	}
	template.Network = readNetworkPolicy(spec)
	template.CheckpointRef.Name = spec.at("checkpointRef", "name").literalText()
	if persists || template.CheckpointRef.Name != "" {
		template.useDaemon(name)
	}
	im.templates = append(im.templates, template)
	// The patch is for the pool's members alone, so they become a subset.
	if kind == kindSet && pool.patch.present() {
		template.Pool.Size = 0
		pool.ref = name
		pool.persists = false
		im.pools = append(im.pools, pool)
	}
}

// readNetworkPolicy keeps the rules that allow whole address ranges. What it cannot express stays closed.
func readNetworkPolicy(spec field) *apis.Network {
	management := spec.at("networkPolicyManagement").text()
	policy := spec.at("networkPolicy")
	switch {
	case management == "Unmanaged":
		policy.markRead()
		return nil
	case !policy.present() && management == "":
		return nil
	case !policy.present():
		return &apis.Network{Mode: apis.NetworkInternetOnly}
	}
	network := &apis.Network{Mode: apis.NetworkBlockAll}
	policy.at("ingress").drop("only the API's forwarder may reach a sandbox that has network rules")
	for _, rule := range policy.at("egress").items() {
		if rule.at("ports").present() {
			rule.drop("network has no rules by port, so this stays closed; internet-only allows DNS")
			continue
		}
		for _, peer := range rule.at("to").items() {
			if block := peer.at("ipBlock"); block.present() {
				network.AllowCidrs = append(network.AllowCidrs, block.at("cidr").text())
				network.DenyCidrs = append(network.DenyCidrs, block.at("except").texts()...)
			}
		}
	}
	return network
}
