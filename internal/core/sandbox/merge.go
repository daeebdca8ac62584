package sandbox

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// DefaultPort is the port of a sandbox whose request and template name none.
const DefaultPort = 8080

// usualFieldCount is the number of origins that every sandbox has, with a little room for variables.
const usualFieldCount = 12

// Merge combines a checked request with its template. The request comes first, then the template, and then the
// default. The template's image must have its placeholders filled in.
func Merge(r *Request, t catalog.Template) (*Sandbox, Origins, finding.List) {
	image := strings.TrimSpace(r.Image)
	// Request.Check has refused a port or a timeout that does not parse.
	port, _ := parsePort(r.Port)
	timeout, _ := ParseTimeout(r.Timeout)
	args := t.Args
	if r.Args != nil {
		args = r.Args
	}
	s := &Sandbox{TemplateObj: t}
	s.SandboxData = apis.SandboxData{
		Name:     r.Name,
		ID:       r.ID,
		Template: t.Name,
		User:     r.User,
		IsPool:   r.Pool,
		App:      r.App,
		Workdir:  r.Workdir,
		Image:    cmp.Or(image, t.Image),
		Cmd:      cmp.Or(r.Cmd, t.Cmd),
		Args:     slices.Clone(args),
		EnvVars:  mergeMaps(r.Env, t.EnvVars),
		Metadata: mergeMaps(r.Metadata, t.Metadata),
		Port:     cmp.Or(port, t.Port, DefaultPort),
		Timeout:  timeout,
	}
	s.fillIDAndName(r.Namespace)

	origins := make(Origins, usualFieldCount)
	origins[fieldImage] = originOf(image != "", t.Image != "")
	origins[fieldCmd] = originOf(r.Cmd != "", t.Cmd != "")
	origins[fieldArgs] = originOf(r.Args != nil, t.Args != nil)
	origins[fieldPort] = originOf(port != 0, t.Port != 0)
	origins[fieldTimeout] = originOf(r.Timeout != "", false)
	origins[fieldUser] = originOf(r.User != "", false)
	origins.recordKeys(envPrefix, s.EnvVars, r.Env)
	origins.recordKeys(metadataPrefix, s.Metadata, r.Metadata)
	s.mergeEnvd(r, origins)
	if r.Pool {
		s.WarmUp(origins)
	}

	resources, findings := r.mergeResources(r.layers(&t), origins)
	s.SetResources(resources)
	s.AutoResume = r.AutoResume
	s.PauseFilesOnly = r.PauseFilesOnly
	findings = append(findings, s.SetTimeoutAction(r)...)
	return s, origins, append(findings, r.checkImage(s.Image, origins[fieldImage])...)
}

// mergeEnvd sets the daemon's mode and defaults. They stay empty if there is no daemon.
func (s *Sandbox) mergeEnvd(r *Request, origins Origins) {
	t := &s.TemplateObj
	mode := cmp.Or(r.Envd, t.Envd, apis.EnvdNone)
	if mode == apis.EnvdNone {
		return
	}
	s.Envd = mode
	s.EnvdUser = t.User
	s.EnvdWorkdir = cmp.Or(r.Workdir, t.Workdir)
	if mode == apis.EnvdExternal && s.EnvdWorkdir == apis.ContainerWorkdir {
		s.EnvdWorkdir = "" // Only the built-in daemon knows this spelling.
	}
	origins[fieldEnvd] = originOf(r.Envd != "", true)
	origins[fieldEnvdUser] = originOf(false, t.User != "")
	origins[fieldEnvdWorkdir] = originOf(r.Workdir != "", t.Workdir != "")
}

// WarmUp gives the sandbox the command and port that it has while idle in a pool.
func (s *Sandbox) WarmUp(origins Origins) {
	pool := s.TemplateObj.Pool
	if argv := pool.WarmupCmd.Argv(); len(argv) > 0 {
		s.Cmd = argv[0]
		s.Args = slices.Clone(argv[1:])
		origins[fieldCmd] = FromPool
		origins[fieldArgs] = FromPool
	}
	if pool.ProbePort != 0 {
		s.Port = pool.ProbePort
		origins[fieldPort] = FromPool
	}
}

func mergeMaps(request, template map[string]string) map[string]string {
	merged := make(map[string]string, len(request)+len(template))
	maps.Copy(merged, template)
	maps.Copy(merged, request)
	return merged
}

// recordKeys notes for each key of a merged map whether it came from the request or from the template.
func (o Origins) recordKeys(prefix string, merged, request map[string]string) {
	for key := range merged {
		_, inRequest := request[key]
		o[prefix+key] = originOf(inRequest, true)
	}
}

func (r *Request) checkImage(image string, origin Origin) finding.List {
	_, err := manifest.ParseImage(image)
	if err == nil {
		return nil
	}
	problem := finding.Quote(image) + " is not a valid image reference: " + err.Error()
	if origin == FromRequest {
		return r.fieldError(fieldImage, problem, "write it as registry/repository:tag").List()
	}
	return finding.Errorf("image-reference", "template ID %s gives no image: %s", finding.Quote(r.Template), problem).
		On(Path(fieldTemplate)...).
		Hintf("check the ID, and the template's image").
		List()
}
