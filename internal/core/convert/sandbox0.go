package convert

import (
	"cmp"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// FromSandbox0 reads the body of a team's request to Sandbox0's routes.
func FromSandbox0(doc *document.Document, name string) (catalog.Template, finding.List) {
	root := newReader(doc, tenant)
	// The API keeps these beside the entry.
	root.at("template_id").text()
	root.at("spec", "tags").texts()
	root.at("spec", "public").text()
	t := fromSandbox0(root, name)
	return t, root.finish()
}

func fromSandbox0(root field, name string) catalog.Template {
	spec, main := root.at("spec"), root.at("spec", "mainContainer")
	// Sandbox0 has no port to probe, and runs its own PID 1 in the place of the image's entry point.
	t := catalog.Template{Name: name, Image: main.at("image").image(), NoStartupProbe: true, WarmProcesses: []apis.Process{}}
	t.Description = cmp.Or(spec.at("description").text(), spec.at("displayName").text(), t.Name)
	cpu, memory := main.at("resources", "cpu").text(), main.at("resources", "memory").text()
	t.Resources = apis.Resources{CPU: cpu, CPULimit: cpu, Memory: memory, MemoryLimit: memory}
	t.EnvVars = spec.at("envVars").textMap()
	for _, variable := range main.at("env").items() {
		t.EnvVars[variable.at("name").text()] = variable.at("value").text()
	}
	t.Pool.MinIdle, t.Pool.MaxIdle = spec.at("pool", "minIdle").number(), spec.at("pool", "maxIdle").number()
	for i, p := range spec.at("warmProcesses").items() {
		if p.at("type").text() == "repl" {
			p.lose("only processes of type cmd can run")
			continue
		}
		t.WarmProcesses = append(t.WarmProcesses, apis.Process{
			Name: slug(cmp.Or(p.at("name").text(), p.at("alias").text(), "process-"+strconv.Itoa(i+1))), Command: p.at("command").texts(),
			Cwd: p.at("cwd").text(), EnvVars: p.at("envVars").textMap(),
			Probes: apis.Probes{Startup: probe(p.at("probes", "startup")), Readiness: probe(p.at("probes", "readiness")), Liveness: probe(p.at("probes", "liveness"))},
		})
	}
	t.Network, t.Patch = sandbox0Network(spec.at("network")), sandbox0Patch(spec)
	return t
}

func probe(f field) *apis.Probe {
	if !f.present() {
		return nil
	}
	p := &apis.Probe{InitialDelaySeconds: f.at("initialDelaySeconds").number(), TimeoutSeconds: f.at("timeoutSeconds").number()}
	if f.at("process").present() {
		p.Process = &struct{}{}
		f.at("process").skip()
	}
	if exec := f.at("exec"); exec.present() {
		p.Exec = &apis.ExecProbe{Command: exec.at("command").texts()}
	}
	if tcp := f.at("tcpSocket"); tcp.present() {
		p.TCPSocket = &apis.TCPSocketProbe{Port: tcp.at("port").number(), Host: tcp.at("host").text()}
	}
	if get := f.at("httpGet"); get.present() {
		p.HTTPGet = &apis.HTTPGetProbe{Port: get.at("port").number(), Path: get.at("path").text(), Host: get.at("host").text(), Scheme: get.at("scheme").text()}
		for _, header := range get.at("httpHeaders").items() {
			p.HTTPGet.Headers = append(p.HTTPGet.Headers, apis.HTTPHeader{Name: header.at("name").text(), Value: header.at("value").text()})
		}
	}
	return p
}

func sandbox0Network(f field) *apis.Network {
	if !f.present() {
		return nil
	}
	const noDomains = "NetworkPolicy cannot express a domain name; give address ranges"
	egress := f.at("egress")
	n := &apis.Network{Mode: f.at("mode").text(), AllowCidrs: egress.at("allowedCidrs").texts(), DenyCidrs: egress.at("deniedCidrs").texts()}
	egress.at("allowedDomains").lose(noDomains)
	egress.at("deniedDomains").lose(noDomains)
	for _, rule := range egress.at("trafficRules").items() {
		rule.at("name").skip()
		rule.at("domains").lose(noDomains)
		// Without its ports, a rule that allows would open more than it did.
		switch action, narrowed := rule.at("action").text(), rule.at("ports").present() || rule.at("appProtocols").present(); {
		case action == "deny":
			n.DenyCidrs = append(n.DenyCidrs, rule.at("cidrs").texts()...)
		case !narrowed:
			n.AllowCidrs = append(n.AllowCidrs, rule.at("cidrs").texts()...)
		}
	}
	return n
}

func sandbox0Patch(spec field) manifest.Object {
	type object = manifest.Object
	container, pod, main := object{}, object{}, spec.at("mainContainer")
	if size := main.at("resources", "ephemeralStorage").text(); size != "" {
		container["resources"] = object{"requests": object{"ephemeral-storage": size}, "limits": object{"ephemeral-storage": size}}
	}
	if policy := main.at("imagePullPolicy").text(); policy != "" {
		container["imagePullPolicy"] = policy
	}
	for i, mount := range spec.at("pod", "emptyDirMounts").items() {
		name, dir := "scratch-"+strconv.Itoa(i+1), object{}
		if size := mount.at("sizeLimit").text(); size != "" {
			dir["sizeLimit"] = size
		}
		pod["volumes"] = append(manifest.List(pod, "volumes"), object{"name": name, "emptyDir": dir})
		container["volumeMounts"] = append(manifest.List(container, "volumeMounts"), object{"name": name, "mountPath": mount.at("mountPath").text()})
	}
	// Where a pod runs, and with which powers, is the platform team's to say.
	grant := func(to object, f field) {
		if f.origin == tenant {
			f.lose("only the platform team's catalogue may set that")
		} else if f.present() {
			to[f.path[len(f.path)-1]], _ = f.doc.Value(f.node)
			f.skip()
		}
	}
	grant(container, main.at("securityContext"))
	for _, key := range []string{"nodeSelector", "affinity", "tolerations", "serviceAccountName"} {
		grant(pod, spec.at("pod", key))
	}
	if len(container) > 0 {
		container["name"], pod["containers"] = manifest.MainContainerName, []any{container}
	}
	patch := object{"spec": pod}
	prune(patch, "spec")
	return patch
}

// ToSandbox0 describes one of our templates in Sandbox0's terms, as far as they go.
func ToSandbox0(t *catalog.Template) manifest.Object {
	type object = manifest.Object
	size := sandbox.ResourcesOf(t, false)
	spec := object{
		"displayName": t.Name, "description": t.Description,
		"mainContainer": object{"image": t.Image, "resources": object{"cpu": size.CPULimit, "memory": size.MemoryLimit}},
	}
	if len(t.EnvVars) > 0 {
		spec["envVars"] = t.EnvVars
	}
	if minIdle, maxIdle := t.Pool.Bounds(); maxIdle > 0 {
		spec["pool"] = object{"minIdle": minIdle, "maxIdle": maxIdle}
	}
	type typed struct {
		apis.Process
		Type string `json:"type"`
	}
	for _, p := range t.WarmProcesses {
		spec["warmProcesses"] = append(manifest.List(spec, "warmProcesses"), typed{p, "cmd"})
	}
	if n := t.Network; n != nil {
		mode, denied := n.Mode, append([]string{}, n.DenyCidrs...)
		if mode == apis.NetworkInternetOnly {
			mode, denied = apis.NetworkAllowAll, append(denied, catalog.PrivateRanges...)
		}
		spec["network"] = object{"mode": mode, "egress": object{"allowedCidrs": append([]string{}, n.AllowCidrs...), "deniedCidrs": denied}}
	}
	return spec
}
