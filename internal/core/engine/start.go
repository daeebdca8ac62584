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

// StartPlan says how a sandbox can start.
type StartPlan struct {
	// Pools are those to claim from, in order. With none, it starts cold, and Reason says why.
	Pools   []*Pool
	Reason  string
	Startup apis.Startup
}

func cold(format string, args ...any) StartPlan {
	return StartPlan{Reason: fmt.Sprintf(format, args...)}
}

// PlanStart judges a request. One with no name of its own would take its member's, so it is
// compared under a member's name.
func PlanStart(e *Engine, d *Draft) StartPlan {
	if r := d.Request; r.Name == "" && r.ID == "" && len(e.Pools(d.Match.Entry)) > 0 {
		r.ID = SampleID
		if renamed, _ := e.Draft(r); renamed != nil {
			d = renamed
		}
	}
	return PlanStartOfObject(e, d, d.Object)
}

// PlanStartOfObject judges the final ReplicaSet that was made from a draft.
func PlanStartOfObject(e *Engine, d *Draft, object manifest.Object) StartPlan {
	if d.Request.Cold {
		return cold("the request asks for no prewarming")
	}
	return PlanStartOfSandbox(e, d.Match.Entry, d.Sandbox, d.Request.Namespace, object)
}

// PlanStartOfSandbox judges a sandbox of an entry, which may be nil.
func PlanStartOfSandbox(e *Engine, entry *catalog.Entry, s *sandbox.Sandbox, namespace string, object manifest.Object) StartPlan {
	pools := e.Pools(entry)
	if len(pools) == 0 {
		return cold("the template has no pool")
	}
	own := pools[0]
	if home := own.Plain.Request.Namespace; namespace != home {
		return cold("the pool is in the namespace %s, and a pod cannot leave its namespace", home)
	}
	if replicas := manifest.Get(object, "spec", "replicas"); replicas != nil && replicas != int64(1) {
		return cold("only a sandbox of one replica starts warm")
	}
	startup, reason := startupOf(entry, s)
	if reason != "" {
		return cold("%s", reason)
	}
	if field := difference(own.Sample.Object, own.Warmed.Object, nil); field != "" {
		return cold("sandbox.yaml gives a pool member another %s", field)
	}
	if field := difference(object, own.Plain.Object, startup.Env); field != "" {
		return cold("the request's pod differs from the pool's in %s", field)
	}
	if name := staleVariable(object, own.Sample.Object); name != "" {
		return cold("the variable %s holds a label or annotation, which a running pod would not see change", name)
	}
	class := manifest.PodQoS(object)
	pools = slices.DeleteFunc(slices.Clone(pools), func(p *Pool) bool { return manifest.PodQoS(p.Sample.Object) != class })
	if len(pools) == 0 {
		return cold("the request's QoS class is %s, which no resize can give a member", class)
	}
	return StartPlan{Pools: pools, Startup: startup}
}

var shellName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// startupOf returns what a claim must do in a member to make it this sandbox.
func startupOf(entry *catalog.Entry, s *sandbox.Sandbox) (startup apis.Startup, reason string) {
	pool := entry.Pool
	startup = apis.Startup{Command: pool.StartupCmd.String(), Timeout: pool.Timeout()}
	// Without these, the member's own probe has shown the port to answer.
	if !entry.NoStartupProbe && (startup.Command != "" || pool.ProbePort != 0 && pool.ProbePort != s.Port) {
		startup.Port = s.Port
	}
	for _, name := range slices.Sorted(maps.Keys(s.EnvVars)) {
		switch value, has := entry.EnvVars[name]; {
		case has && value == s.EnvVars[name]:
		case !pool.PassEnv || startup.Command == "":
			return startup, "the request sets the variable " + name + ", and the pool does not have both passEnv and a startupCmd"
		case !shellName.MatchString(name):
			return startup, "a shell cannot pass the variable " + name + " to startupCmd"
		default:
			startup.Env = append(startup.Env, name)
		}
	}
	return startup, ""
}

// Explain describes a draft, and how it starts.
func (v StartPlan) Explain(e *Engine, d *Draft) Explanation {
	x := e.Explain(d)
	x.Warm, x.Reason = len(v.Pools) > 0, v.Reason
	for _, p := range v.Pools {
		x.Pools = append(x.Pools, p.Key)
	}
	return x
}
