package sandbox

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Origin says where a merged value came from.
type Origin string

// The origins.
const (
	FromRequest  Origin = "request"
	FromPool     Origin = "pool"
	FromTemplate Origin = "template"
	FromDefault  Origin = "default"
	// FromSandbox is the value that a running sandbox has.
	FromSandbox Origin = "sandbox"
)

// Origins maps a field, as a stub spells it, or "env.NAME" or "metadata.KEY", to its origin.
type Origins map[string]Origin

// DefaultPort is the port of a sandbox whose request and template name none.
const DefaultPort = 8080

// Merge combines a checked request with its template: request, then template, then default.
// The template's image has its placeholders filled in.
func Merge(r *Request, t catalog.Template) (*Sandbox, Origins, finding.List) {
	origins := make(Origins, 12)
	first := func(field, request, template, fallback string) string {
		origins[field] = originOf(request != "", template != "")
		return cmp.Or(request, template, fallback)
	}
	s := &Sandbox{TemplateObj: t}
	s.SandboxData = apis.SandboxData{
		Name: r.Name, ID: r.ID, Template: t.Name, User: r.User, IsPool: r.Pool, App: r.App, Workdir: r.Workdir,
		Image:    first("image", strings.TrimSpace(r.Image), t.Image, ""),
		Cmd:      first("cmd", r.Cmd, t.Cmd, ""),
		Args:     slices.Clone(t.Args),
		EnvVars:  mergeMap("env.", r.Env, t.EnvVars, origins),
		Metadata: mergeMap("metadata.", r.Metadata, t.Metadata, origins),
	}
	if r.Args != nil {
		s.Args = slices.Clone(r.Args)
	}
	port, _ := parsePort(r.Port)
	s.Port = cmp.Or(port, t.Port, DefaultPort)
	s.Timeout, _ = ParseTimeout(r.Timeout)
	origins["args"], origins["port"] = originOf(r.Args != nil, t.Args != nil), originOf(port != 0, t.Port != 0)
	origins["timeout"], origins["user"] = originOf(r.Timeout != "", false), originOf(r.User != "", false)
	s.identify(r.Namespace)

	layers := []layer{{FromRequest, r.Resources, true}, {FromTemplate, t.Resources, !r.Pool}, defaultLayer}
	if r.Pool {
		s.WarmUp(origins)
		layers = slices.Insert(layers, 1, layer{FromPool, t.Pool.Resources, true})
	}
	resources, findings := r.mergeResources(layers, origins)
	s.SetResources(resources)
	return s, origins, append(findings, r.checkImage(s.Image, origins["image"])...)
}

// WarmUp gives the sandbox the command and port that it has while idle in a pool.
func (s *Sandbox) WarmUp(origins Origins) {
	pool := s.TemplateObj.Pool
	if argv := pool.WarmupCmd.Argv(); len(argv) > 0 {
		s.Cmd, s.Args = argv[0], slices.Clone(argv[1:])
		origins["cmd"], origins["args"] = FromPool, FromPool
	}
	if pool.ProbePort != 0 {
		s.Port, origins["port"] = pool.ProbePort, FromPool
	}
}

func (s *Sandbox) identify(namespace string) {
	switch {
	case s.ID == "" && s.Name != "":
		s.ID = IDFor(namespace, s.Name)
	case s.ID == "":
		s.ID = NewID()
	}
	if s.Name == "" {
		s.Name = NameFor(s.Template, s.ID)
	}
}

func originOf(inRequest, inTemplate bool) Origin {
	switch {
	case inRequest:
		return FromRequest
	case inTemplate:
		return FromTemplate
	}
	return FromDefault
}

func mergeMap(prefix string, request, template map[string]string, origins Origins) map[string]string {
	merged := make(map[string]string, len(request)+len(template))
	maps.Copy(merged, template)
	maps.Copy(merged, request)
	for key := range merged {
		_, requested := request[key]
		origins[prefix+key] = originOf(requested, true)
	}
	return merged
}

func (r *Request) checkImage(image string, origin Origin) finding.List {
	_, err := manifest.ParseImage(image)
	if err == nil {
		return nil
	}
	problem, hint := finding.Quote(image)+" is not a valid image reference: "+err.Error(), "write it as registry/repository:tag"
	if origin == FromRequest {
		return r.wrong("image", problem, hint).List()
	}
	return finding.Errorf("image-reference", "template ID %s gives no image: %s", finding.Quote(r.Template), problem).
		On(Path("template")...).Hintf("check the ID, and the template's image").List()
}

// Values returns the merged values under the names that Origins uses.
func (s *Sandbox) Values() map[string]string {
	values := map[string]string{
		"image": s.Image, "user": s.User, "cmd": s.Cmd, "port": strconv.Itoa(s.Port), "timeout": "never",
		"cpu": s.CPU, "memory": s.Memory, "cpu-limit": s.CPULimit, "memory-limit": s.MemoryLimit,
	}
	if s.Timeout != apis.NoTimeout {
		values["timeout"] = strconv.Itoa(s.Timeout) + "s"
	}
	words := make([]string, len(s.Args))
	for i, arg := range s.Args {
		words[i] = strconv.Quote(arg)
	}
	values["args"] = strings.Join(words, " ")
	for name, value := range s.EnvVars {
		values["env."+name] = value
	}
	for key, value := range s.Metadata {
		values["metadata."+key] = value
	}
	return values
}
