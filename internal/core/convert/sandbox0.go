package convert

import (
	"cmp"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// FromSandbox0 reads the body of a team's request to Sandbox0's routes.
func FromSandbox0(doc *document.Document, name string) (catalog.Template, finding.List) {
	root := rootOf(doc, team)
	// The API keeps these beside the entry, so only their types are checked here.
	root.at("template_id").text()
	root.at("spec", "tags").texts()
	root.at("spec", "public").text()
	template := readSandbox0(root, name)
	root.dropUnread()
	return template, root.findings
}

func readSandbox0(root field, name string) catalog.Template {
	spec := root.at("spec")
	main := spec.at("mainContainer")
	// Sandbox0 has no port to probe.
	template := catalog.Template{Name: name, NoStartupProbe: true}
	template.Image = main.at("image").image()

	description := spec.at("description").text()
	displayName := spec.at("displayName").text()
	template.Description = cmp.Or(description, displayName, name)

	cpu := main.at("resources", "cpu").text()
	memory := main.at("resources", "memory").text()
	template.Resources = apis.Resources{CPU: cpu, CPULimit: cpu, Memory: memory, MemoryLimit: memory}

	template.EnvVars = spec.at("envVars").textMap()
	for _, variable := range main.at("env").items() {
		key := variable.at("name").text()
		template.EnvVars[key] = variable.at("value").text()
	}
	template.Pool.MinIdle = spec.at("pool", "minIdle").number()
	template.Pool.MaxIdle = spec.at("pool", "maxIdle").number()
	template.WarmProcesses = readProcesses(spec.at("warmProcesses"))
	template.Network = readSandbox0Network(spec.at("network"))
	template.Patch = readSandbox0Patch(spec)
	return template
}

// readProcesses never returns nil. Sandbox0 runs its own PID 1 in the place of the image's entry point, and an empty
// list makes sandbox-init do the same.
func readProcesses(list field) []apis.Process {
	processes := []apis.Process{}
	for i, process := range list.items() {
		if process.at("type").text() == "repl" {
			process.drop("only processes of type cmd can run")
			continue
		}
		name := process.at("name").text()
		alias := process.at("alias").text()
		processes = append(processes, apis.Process{
			Name:    slug(cmp.Or(name, alias, "process-"+strconv.Itoa(i+1))),
			Command: process.at("command").texts(),
			Cwd:     process.at("cwd").text(),
			EnvVars: process.at("envVars").textMap(),
			Probes: apis.Probes{
				Startup:   readProbe(process.at("probes", "startup")),
				Readiness: readProbe(process.at("probes", "readiness")),
				Liveness:  readProbe(process.at("probes", "liveness")),
			},
		})
	}
	return processes
}

func readProbe(source field) *apis.Probe {
	if !source.present() {
		return nil
	}
	probe := &apis.Probe{
		InitialDelaySeconds: source.at("initialDelaySeconds").number(),
		TimeoutSeconds:      source.at("timeoutSeconds").number(),
	}
	if process := source.at("process"); process.present() {
		probe.Process = &struct{}{}
		process.markRead()
	}
	if exec := source.at("exec"); exec.present() {
		probe.Exec = &apis.ExecProbe{Command: exec.at("command").texts()}
	}
	if tcp := source.at("tcpSocket"); tcp.present() {
		probe.TCPSocket = &apis.TCPSocketProbe{Port: tcp.at("port").number(), Host: tcp.at("host").text()}
	}
	if get := source.at("httpGet"); get.present() {
		probe.HTTPGet = readHTTPProbe(get)
	}
	return probe
}

func readHTTPProbe(source field) *apis.HTTPGetProbe {
	probe := &apis.HTTPGetProbe{
		Port:   source.at("port").number(),
		Path:   source.at("path").text(),
		Host:   source.at("host").text(),
		Scheme: source.at("scheme").text(),
	}
	for _, header := range source.at("httpHeaders").items() {
		probe.Headers = append(probe.Headers, apis.HTTPHeader{
			Name:  header.at("name").text(),
			Value: header.at("value").text(),
		})
	}
	return probe
}

// readSandbox0Patch returns a patch with the settings for which a template has no field.
func readSandbox0Patch(spec field) manifest.Object {
	main := spec.at("mainContainer")
	container := manifest.Object{}
	pod := manifest.Object{}
	if size := main.at("resources", "ephemeralStorage").text(); size != "" {
		container["resources"] = manifest.Object{
			"requests": manifest.Object{"ephemeral-storage": size},
			"limits":   manifest.Object{"ephemeral-storage": size},
		}
	}
	if policy := main.at("imagePullPolicy").text(); policy != "" {
		container["imagePullPolicy"] = policy
	}
	if volumes, mounts := readEmptyDirs(spec.at("pod", "emptyDirMounts")); len(volumes) > 0 {
		pod["volumes"] = volumes
		container["volumeMounts"] = mounts
	}
	copyRestricted(container, main, "securityContext")
	for _, key := range []string{"nodeSelector", "affinity", "tolerations", "serviceAccountName"} {
		copyRestricted(pod, spec.at("pod"), key)
	}
	if len(container) > 0 {
		container["name"] = manifest.MainContainerName
		pod["containers"] = []any{container}
	}
	if len(pod) == 0 {
		return manifest.Object{}
	}
	return manifest.Object{"spec": pod}
}

func readEmptyDirs(list field) (volumes, mounts []any) {
	for i, item := range list.items() {
		name := "scratch-" + strconv.Itoa(i+1)
		emptyDir := manifest.Object{}
		if size := item.at("sizeLimit").text(); size != "" {
			emptyDir["sizeLimit"] = size
		}
		volumes = append(volumes, manifest.Object{"name": name, "emptyDir": emptyDir})
		mounts = append(mounts, manifest.Object{"name": name, "mountPath": item.at("mountPath").text()})
	}
	return volumes, mounts
}

// copyRestricted copies a key that only administrators may set, since it says where a pod runs or with which powers.
func copyRestricted(to manifest.Object, from field, key string) {
	source := from.at(key)
	if source.sender == team {
		source.drop("only the platform team's catalogue may set that")
		return
	}
	if source.present() {
		to[key], _ = source.doc.Value(source.node) // Repeated keys are reported for the whole document.
		source.markRead()
	}
}
