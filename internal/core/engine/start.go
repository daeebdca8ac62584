package engine

import (
	"fmt"
	"maps"
	"regexp"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// StartPlan says whether a sandbox can start warm, by claiming a pool member.
type StartPlan struct {
	// Pools are those to claim from, in order. With none, the sandbox starts cold, and Reason says why.
	Pools  []*Pool
	Reason string
	// Startup is what must run in the claimed member.
	Startup apis.Startup
	// Files are what the member must have or be given, or nil.
	Files *apis.Files
}

func coldStart(format string, args ...any) StartPlan {
	return StartPlan{Reason: fmt.Sprintf(format, args...)}
}

// PlanStart plans the start of a draft. A request with no name of its own would take its member's, so it is
// compared under a member's name.
func PlanStart(e *Engine, d *Draft) StartPlan {
	request := d.Request
	isUnnamed := request.Name == "" && request.ID == ""
	if isUnnamed && len(e.Pools(d.Match.Entry)) > 0 {
		request.ID = SampleID
		if renamed, _ := e.Draft(request); renamed != nil {
			d = renamed
		}
	}
	return PlanStartOfObject(e, d, d.Object)
}

// PlanStartOfObject plans the start of the final ReplicaSet that was made from a draft.
func PlanStartOfObject(e *Engine, d *Draft, object manifest.Object) StartPlan {
	if d.Request.Cold {
		return coldStart("the request asks for no prewarming")
	}
	if d.Files != nil {
		object = manifest.Copy(object)
		d.Pin(object)
	}
	return PlanStartOfSandbox(e, d.Match.Entry, d.Sandbox, d.Request.Namespace, object)
}

// PlanStartOfSandbox plans the start of a sandbox of an entry, which may be nil.
func PlanStartOfSandbox(
	e *Engine, entry *catalog.Entry, s *sandbox.Sandbox, namespace string, object manifest.Object,
) StartPlan {
	all := e.Pools(entry)
	pools := slices.DeleteFunc(slices.Clone(all), func(p *Pool) bool { return p.Namespace != namespace })
	if len(pools) == 0 {
		return StartPlan{Reason: explainNoPool(all, namespace)}
	}
	own := pools[0]
	if replicas := manifest.Get(object, "spec", "replicas"); replicas != nil && replicas != int64(1) {
		return coldStart("only a sandbox of one replica starts warm")
	}
	files := sandbox.FilesOf(object)
	if manifest.SameImage(s.Image, own.Plain.Sandbox.Image) {
		// A tag may have moved, so the claim compares each member's digest.
		object = sandbox.Unpinned(object, files, sandbox.ImageOf(own.Plain.Object))
	}
	startup, err := startupOf(entry, s, files != nil)
	if err != nil {
		return coldStart("%v", err)
	}
	if field := podDifference(own.Sample.Object, own.Warmed.Object, nil); field != "" {
		return coldStart("sandbox.yaml gives a pool member another %s", field)
	}
	if field := podDifference(object, own.Plain.Object, startup.Env); field != "" {
		return coldStart("the request's pod differs from the pool's in %s", field)
	}
	if name := staleVariable(object, own.Sample.Object); name != "" {
		return coldStart("the variable %s holds a label or annotation, which a running pod would not see change", name)
	}
	if name := expandedVariable(object, startup.Env); name != "" {
		return coldStart("the variable %s is part of a $(NAME) reference, which Kubernetes expands only in a new pod", name)
	}
	class := manifest.PodQoS(object)
	pools = slices.DeleteFunc(pools, func(p *Pool) bool { return manifest.PodQoS(p.Sample.Object) != class })
	if len(pools) == 0 {
		return coldStart("the request's QoS class is %s, which no resize can give a member", class)
	}
	return StartPlan{Pools: pools, Startup: startup, Files: files}
}

// explainNoPool says why none of a template's pools serves a namespace. It names no namespace of another team's.
func explainNoPool(pools []*Pool, namespace string) string {
	const cannotMove = ", and a pod cannot leave its namespace"
	switch {
	case len(pools) == 0:
		return "the template has no pool"
	case pools[0].Entry.Pool.Namespaces.Names() != nil:
		return "the template has no pool in the namespace " + namespace + cannotMove
	default:
		return "the pool is in the namespace " + pools[0].Namespace + cannotMove
	}
}

var shellVariableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// startupOf returns what must run in a claimed member to make it this sandbox, or says why nothing can.
func startupOf(entry *catalog.Entry, s *sandbox.Sandbox, hasFiles bool) (apis.Startup, error) {
	pool := entry.Pool
	startup := apis.Startup{Command: pool.StartupCmd.String(), Timeout: pool.Timeout()}
	hasCommand := startup.Command != ""
	probedOtherPort := pool.ProbePort != 0 && pool.ProbePort != s.Port
	// A restore starts the commands afresh. In the other cases, the member's probe has shown that the port answers.
	if !entry.NoStartupProbe && !needsNoPort(entry, s) && (hasCommand || probedOtherPort || hasFiles) {
		startup.Port = s.Port
	}
	for _, name := range slices.Sorted(maps.Keys(s.EnvVars)) {
		if value, ok := entry.EnvVars[name]; ok && value == s.EnvVars[name] {
			continue
		}
		// The built-in daemon gets the variables with its token, whatever their names.
		if s.Envd != apis.EnvdBuiltin {
			if err := checkPassEnv(pool, name); err != nil {
				return apis.Startup{}, err
			}
		}
		startup.Env = append(startup.Env, name)
	}
	return startup, nil
}

// checkPassEnv says why a pool cannot give a variable to its startupCmd, if it cannot.
func checkPassEnv(pool catalog.Pool, name string) error {
	if !pool.PassEnv || pool.StartupCmd.String() == "" {
		return fmt.Errorf("the request sets the variable %s, and the pool does not have both passEnv and a startupCmd",
			name)
	}
	if !shellVariableName.MatchString(name) {
		return fmt.Errorf("a shell cannot pass the variable %s to startupCmd", name)
	}
	return nil
}
