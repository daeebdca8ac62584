package httpapi

import (
	"cmp"
	"net/http"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/sandboxes"
)

// sandboxBody is agent-sandbox's, which has the keys of sandbox-data.
type sandboxBody struct {
	Name        string          `json:"name"`
	Template    string          `json:"template"`
	User        string          `json:"user"`
	Image       string          `json:"image"`
	Cmd         string          `json:"cmd"`
	Args        []text          `json:"args"`
	App         string          `json:"app"`
	Workdir     string          `json:"workdir"`
	EnvVars     map[string]text `json:"envVars"`
	Metadata    map[string]text `json:"metadata"`
	Timeout     text            `json:"timeout"`
	Port        text            `json:"port"`
	CPU         text            `json:"cpu"`
	Memory      text            `json:"memory"`
	CPULimit    text            `json:"cpu_limit"`
	MemoryLimit text            `json:"memory_limit"`
	ID          string          `json:"id"`
	IsPool      bool            `json:"isPool"`
	IdleTimeout int             `json:"idle_timeout"`
	// These two are in replies, and mean nothing in a request.
	Status    string `json:"status"`
	CreatedAt string `json:"created_at"`
}

const (
	defaultTimeout = 1800
	longestTimeout = 86400
	// prewarmKey, in a request's metadata, is OpenKruise's way to ask for a cold start.
	prewarmKey = "e2b.agents.kruise.io/prewarm-strategy"
)

func checkTimeout(seconds int) error {
	if seconds > longestTimeout {
		return fail(http.StatusBadRequest, "timeout is %d s, above the limit of %d", seconds, longestTimeout)
	}
	return nil
}

// unset takes a client's zero for a field that it left out.
func unset(t text) string {
	if t == "0" {
		return ""
	}
	return string(t)
}

func readRequest(c *call) (r sandbox.Request, err error) {
	b, err := decode[sandboxBody](c, finding.MaxRequestSize)
	switch {
	case err != nil:
		return r, err
	case b.IsPool:
		return r, cannotHonour("isPool", "only the server makes pool members")
	case b.ID != "":
		return r, cannotHonour("id", "the server chooses it; give a name")
	case b.IdleTimeout > 0:
		return r, cannotHonour("idle_timeout", "use timeout, and extend it while the sandbox is in use")
	case b.User != "" && b.User != c.caller.User && !c.caller.Admin:
		return r, fail(http.StatusForbidden, "only an admin's key may name another user")
	}
	r = sandbox.Request{
		Name: b.Name, Template: b.Template, User: b.User, Image: b.Image, Cmd: b.Cmd, App: b.App, Workdir: b.Workdir,
		Env: plain(b.EnvVars), Metadata: plain(b.Metadata), Cold: b.Metadata[prewarmKey] == "none",
		Port: unset(b.Port), Timeout: cmp.Or(unset(b.Timeout), strconv.Itoa(defaultTimeout)),
		Resources: apis.Resources{CPU: string(b.CPU), Memory: string(b.Memory), CPULimit: string(b.CPULimit), MemoryLimit: string(b.MemoryLimit)},
	}
	for _, arg := range b.Args {
		r.Args = append(r.Args, string(arg))
	}
	seconds, _ := sandbox.ParseTimeout(r.Timeout) // The engine reports one that does not parse.
	return r, checkTimeout(seconds)
}

type sandboxReply struct {
	*sandbox.Sandbox
	Start  string `json:"start"`
	Reason string `json:"reason"`
}

func describeSandbox(s *sandboxes.Sandbox) sandboxReply {
	return sandboxReply{s.Sandbox, s.Object.Annotations[apis.AnnotationStart], s.Object.Annotations[apis.AnnotationReason]}
}

func (s *Server) createSandbox(c *call) error {
	request, err := readRequest(c)
	if err != nil {
		return err
	}
	created, err := s.Sandboxes.Create(c.Context(), c.caller, request)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, describeSandbox(created))
}

func (s *Server) listSandboxes(c *call) error {
	all, err := s.Sandboxes.List(c.Context(), c.caller)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, each(all, describeSandbox))
}

// each maps a list, to one that is never null in JSON.
func each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

func (s *Server) getSandbox(c *call) error {
	found, err := s.Sandboxes.Get(c.Context(), c.caller, c.PathValue("id"))
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, describeSandbox(found))
}

func (s *Server) deleteSandbox(c *call) error {
	if err := s.Sandboxes.Delete(c.Context(), c.caller, c.PathValue("id")); err != nil {
		return err
	}
	return reply(c, http.StatusOK, "deleted")
}
