package convert

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Importer gathers templates and pools from any number of documents, in any order.
type Importer struct {
	templates []*imported
	pools     []pool
	roots     []field
	findings  finding.List
}

type imported struct {
	catalog.Template
	name, ref field
	// mainName is what the source's patches call the sandbox container.
	mainName string
}

// pool is one that names its template.
type pool struct {
	name, ref, patch field
	size             int
}

// Add reads one document.
func (im *Importer) Add(src document.Source) {
	doc, findings := document.Read(src)
	if findings == nil {
		_, findings = doc.Value(doc.Root)
	}
	if im.findings = append(im.findings, findings...); findings != nil || doc.Root == nil {
		return
	}
	root := newReader(doc, platform)
	im.roots = append(im.roots, root)
	im.add(root)
}

func (im *Importer) add(f field) {
	f.at("apiVersion").skip()
	switch kind := f.at("kind").text(); {
	case strings.HasSuffix(kind, "List"):
		f.at("metadata").skip()
		for _, item := range f.at("items").items() {
			im.add(item)
		}
	case f.at("spec", "mainContainer").present():
		name := f.at("template_id")
		if !name.present() {
			name = f.at("metadata", "name")
		}
		im.templates = append(im.templates, &imported{Template: fromSandbox0(f, cmp.Or(name.filled(), slug(strings.TrimSuffix(filepath.Base(f.doc.Name), filepath.Ext(f.doc.Name))))), name: name})
	case kind == "SandboxTemplate" || kind == "SandboxSet" || kind == "SandboxWarmPool":
		im.addResource(f, kind)
	default:
		f.at("kind").fail("unknown-kind", "is not one that can be imported", "give a Sandbox0 spec, or a SandboxTemplate, SandboxSet or SandboxWarmPool")
		f.skip()
	}
}

func slug(name string) string {
	return cmp.Or(strings.Trim(regexp.MustCompile(`[^a-z0-9]+`).ReplaceAllString(strings.ToLower(name), "-"), "-"), "imported")
}

// addResource reads OpenKruise's and kubernetes-sigs' kinds, which differ in little but their keys.
func (im *Importer) addResource(f field, kind string) {
	for _, key := range []string{"uid", "resourceVersion", "generation", "creationTimestamp", "managedFields"} {
		f.at("metadata", key).skip()
	}
	f.at("status").skip()
	f.at("metadata", "namespace").lose("a catalogue serves every namespace; pools live in the chart's sandboxNamespace")
	spec, name := f.at("spec"), f.at("metadata", "name")
	pod, ref, size := spec.either("podTemplate", "template"), spec.either("sandboxTemplateRef", "templateRef"), spec.at("replicas").number()
	ref.at("kind").skip()
	if ref = ref.at("name"); kind != "SandboxTemplate" && !pod.present() {
		im.pools = append(im.pools, pool{name: name, ref: ref, patch: spec.at("patch"), size: size})
		return
	}
	t := &imported{name: name, ref: ref}
	if t.Name, t.TemplateRef, t.Pool.Size = name.filled(), ref.filled(), size; t.Name == "" {
		name.fail("missing-key", "is missing", "add it")
	}
	t.Description = "Imported from the " + kind + " " + t.Name + "."
	if pod.present() || t.TemplateRef == "" {
		t.mainName = fromPod(&t.Template, pod)
	}
	for _, claim := range spec.at("volumeClaimTemplates").items() {
		t.VolumeClaimTemplates = append(t.VolumeClaimTemplates, claim.object(manifest.ShapeOf[corev1.PersistentVolumeClaim]()))
	}
	t.Network = fromNetworkPolicy(spec)
	im.templates = append(im.templates, t)
}

// fromNetworkPolicy keeps whole address ranges, and otherwise errs toward closed.
func fromNetworkPolicy(spec field) *apis.Network {
	management, policy := spec.at("networkPolicyManagement").text(), spec.at("networkPolicy")
	switch {
	case management == "Unmanaged":
		policy.skip()
		return nil
	case !policy.present() && management == "":
		return nil
	case !policy.present():
		return &apis.Network{Mode: apis.NetworkInternetOnly}
	}
	n := &apis.Network{Mode: apis.NetworkBlockAll}
	policy.at("ingress").lose("only the API's forwarder may reach a sandbox that has network rules")
	for _, rule := range policy.at("egress").items() {
		if rule.at("ports").present() {
			rule.lose("network has no rules by port, so this stays closed; internet-only allows DNS")
			continue
		}
		for _, peer := range rule.at("to").items() {
			if block := peer.at("ipBlock"); block.present() {
				n.AllowCidrs, n.DenyCidrs = append(n.AllowCidrs, block.at("cidr").text()), append(n.DenyCidrs, block.at("except").texts()...)
			}
		}
	}
	return n
}

func (im *Importer) named(name string) *imported {
	if i := slices.IndexFunc(im.templates, func(t *imported) bool { return t.Name == name }); i >= 0 {
		return im.templates[i]
	}
	return nil
}

func (im *Importer) follow(ref field) *imported {
	name := ref.filled()
	t := im.named(name)
	if t == nil && !isPlaceholder(name) {
		ref.fail(catalog.RuleRef, "names the template "+finding.Quote(name)+", which none of the files holds", "give its file too")
	}
	return t
}

// Finish pairs pools with their templates, and returns the catalogue.
func (im *Importer) Finish() ([]catalog.Template, finding.List) {
	for _, p := range im.pools {
		name, patch := p.name.text(), p.patch.object(manifest.PodTemplate())
		switch t := im.follow(p.ref); {
		case t == nil:
		case len(patch) == 0:
			t.Pool.Size += p.size
		default:
			if main := manifest.Named(manifest.Items(patch, "spec", "containers"), t.mainName); main != nil {
				main["name"] = manifest.MainContainerName
			}
			t.Pool.Subsets = append(t.Pool.Subsets, catalog.Subset{Name: slug(name), Size: p.size, Patch: patch})
		}
	}
	templates := make([]catalog.Template, len(im.templates))
	for i, t := range im.templates {
		if templates[i] = t.Template; im.named(t.Name) != t && !isPlaceholder(t.Name) {
			t.name.fail("name-duplicate", finding.Quote(t.Name)+" is the name of an earlier template", "rename one, or import them apart")
		}
		if t.TemplateRef != "" {
			im.follow(t.ref)
		}
	}
	for _, root := range im.roots {
		im.findings = append(im.findings, root.finish()...)
	}
	return templates, im.findings.Sorted()
}
