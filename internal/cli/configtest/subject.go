package configtest

import (
	"cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/expand"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

// request is a request as a case spells it.
type request struct {
	Template    string            `json:"template"`
	Name        string            `json:"name"`
	ID          string            `json:"id"`
	Namespace   string            `json:"namespace"`
	User        string            `json:"user"`
	Image       string            `json:"image"`
	Cmd         string            `json:"cmd"`
	Args        []string          `json:"args"`
	Env         map[string]string `json:"env"`
	Metadata    map[string]string `json:"metadata"`
	Port        string            `json:"port"`
	CPU         string            `json:"cpu"`
	Memory      string            `json:"memory"`
	CPULimit    string            `json:"cpu-limit"`
	MemoryLimit string            `json:"memory-limit"`
	Timeout     string            `json:"timeout"`
	Envd        apis.EnvdMode     `json:"envd"`
	Prewarm     string            `json:"prewarm"`
	App         string            `json:"app"`
	Workdir     string            `json:"workdir"`
}

// outcome is what the engine made of a case's request or stub.
type outcome struct {
	// object is nil if the request was denied.
	object   manifest.Object
	plan     engine.StartPlan
	findings finding.List
}

// renderRequest gives a case's request to the engine.
func (r *runner) renderRequest(c *testCase) outcome {
	user := c.user()
	asked := c.Request.toSandboxRequest()
	asked.Namespace = cmp.Or(asked.Namespace, r.Namespace)
	asked.User = cmp.Or(asked.User, user.Username)
	if asked.Name == "" && asked.ID == "" {
		asked.ID = engine.SampleID // A random ID would change the snapshot on every run.
	}
	draft, findings := r.engine.RenderOffline(asked, user)
	findings.Locate(func(path finding.Path) finding.Position {
		if len(path) == 0 || path[0] != "request" {
			path = finding.Path{"request"}
		}
		return c.locate(path)
	})
	if draft == nil {
		return outcome{findings: findings}
	}
	return outcome{object: draft.Object, plan: engine.PlanStart(r.engine, draft), findings: findings}
}

func (r *request) toSandboxRequest() sandbox.Request {
	return sandbox.Request{
		Prefix:    "request.",
		Template:  r.Template,
		Name:      r.Name,
		ID:        r.ID,
		Namespace: r.Namespace,
		User:      r.User,
		Image:     r.Image,
		Cmd:       r.Cmd,
		Args:      r.Args,
		Env:       r.Env,
		Metadata:  r.Metadata,
		Port:      r.Port,
		Timeout:   r.Timeout,
		Envd:      r.Envd,
		Resources: apis.Resources{CPU: r.CPU, Memory: r.Memory, CPULimit: r.CPULimit, MemoryLimit: r.MemoryLimit},
		Cold:      r.Prewarm == "none",
		App:       r.App,
		Workdir:   r.Workdir,
	}
}

// expandStub gives a case's stub to the engine. The findings are about a stub that could not be read.
func (r *runner) expandStub(c *testCase) (outcome, finding.List) {
	src, problems := r.stubSource(c)
	if problems != nil {
		return outcome{}, problems
	}
	value, problems := src.doc.Value(src.node)
	if problems != nil {
		return outcome{}, problems
	}
	object, _ := value.(manifest.Object)
	if !stub.Is(object) {
		return outcome{}, finding.Errorf(ruleCase, "this is not a stub").At(src.locate(nil)).
			Hintf("give one object of kind ReplicaSet, with an annotation such as %s", apis.RequestTemplate).List()
	}
	fixGeneratedName(object)

	expander := expand.Expander{Engine: r.engine, Caller: stub.Caller{Namespace: r.Namespace, User: c.user()}}
	expansion, findings := expander.Admit(object, src.node)
	findings.Locate(src.locate)
	if expansion == nil {
		return outcome{findings: findings}, nil
	}
	plan := engine.PlanStartOfObject(r.engine, expansion.Draft, expansion.Object)
	return outcome{object: expansion.Object, plan: plan, findings: findings}, nil
}

func (r *runner) stubSource(c *testCase) (source, finding.List) {
	if c.inlineStub != nil {
		return source{doc: c.doc, node: c.inlineStub}, nil
	}
	doc, problems := readDocument(r.suite.path(c.stubFile))
	if problems != nil {
		return source{}, problems
	}
	return source{doc: doc, node: doc.Root}, nil
}

// fixGeneratedName gives a stub with generateName the same name on every run.
func fixGeneratedName(object manifest.Object) {
	metadata := manifest.Map(object, "metadata")
	base := manifest.Text(metadata, "generateName")
	if base != "" && manifest.Text(metadata, "name") == "" {
		metadata["name"] = stub.GeneratedName(base, "xxxxx")
	}
}
