package httpapi

import (
	"cmp"
	"net/http"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
)

// defaultTimeoutSeconds is agent-sandbox's default.
const defaultTimeoutSeconds = 1800

// createSandboxBody has the keys of the annotation sandbox-data.
type createSandboxBody struct {
	Name        string                 `json:"name"`
	Template    string                 `json:"template"`
	User        string                 `json:"user"`
	Image       string                 `json:"image"`
	Cmd         string                 `json:"cmd"`
	Args        []looseString          `json:"args"`
	App         string                 `json:"app"`
	Workdir     string                 `json:"workdir"`
	EnvVars     map[string]looseString `json:"envVars"`
	Metadata    map[string]looseString `json:"metadata"`
	Timeout     looseString            `json:"timeout"`
	Port        looseString            `json:"port"`
	CPU         looseString            `json:"cpu"`
	Memory      looseString            `json:"memory"`
	CPULimit    looseString            `json:"cpu_limit"`
	MemoryLimit looseString            `json:"memory_limit"`
	IdleTimeout int                    `json:"idle_timeout"`

	// These keys are our own.
	AllowPublicTraffic *bool          `json:"allowPublicTraffic"`
	OnTimeout          apis.OnTimeout `json:"on_timeout"`
	AutoResume         bool           `json:"auto_resume"`

	// These fields are refused if they are set.
	ID     string `json:"id"`
	IsPool bool   `json:"isPool"`

	// Replies have these fields. They are ignored in a request.
	Status    string `json:"status"`
	CreatedAt string `json:"created_at"`
}

func (b *createSandboxBody) check(caller auth.Caller) error {
	namesAnotherUser := b.User != "" && b.User != caller.User
	switch {
	case b.IsPool:
		return unsupportedField("isPool", "only the server makes pool members")
	case b.ID != "":
		return unsupportedField("id", "the server chooses it; give a name")
	case namesAnotherUser && !caller.Admin:
		return statusErrorf(http.StatusForbidden, "only an admin's key may name another user")
	}
	seconds, _ := sandbox.ParseTimeout(b.timeout()) // The engine reports a timeout that does not parse.
	return checkTimeout(seconds)
}

func (b *createSandboxBody) timeout() string {
	return cmp.Or(emptyIfZero(b.Timeout), strconv.Itoa(defaultTimeoutSeconds))
}

// idleTimeout takes any number below 1 to mean none.
func (b *createSandboxBody) idleTimeout() string {
	if b.IdleTimeout <= 0 {
		return ""
	}
	return strconv.Itoa(b.IdleTimeout)
}

func (b *createSandboxBody) request() sandbox.Request {
	var args []string
	for _, arg := range b.Args {
		args = append(args, string(arg))
	}
	return sandbox.Request{
		Name:     b.Name,
		Template: b.Template,
		User:     b.User,
		Image:    b.Image,
		Cmd:      b.Cmd,
		Args:     args,
		App:      b.App,
		Workdir:  b.Workdir,
		Env:      stringMap(b.EnvVars),
		Metadata: stringMap(b.Metadata),
		Cold:     wantsColdStart(b.Metadata),
		Port:     emptyIfZero(b.Port),
		Timeout:  b.timeout(),
		Resources: apis.Resources{
			CPU:         string(b.CPU),
			Memory:      string(b.Memory),
			CPULimit:    string(b.CPULimit),
			MemoryLimit: string(b.MemoryLimit),
		},
		AllowPublicTraffic: b.AllowPublicTraffic,
		IdleTimeout:        b.idleTimeout(),
		OnTimeout:          b.OnTimeout,
		AutoResume:         b.AutoResume,
	}
}

// emptyIfZero is for clients that send 0 in place of a field that they leave out.
func emptyIfZero(value looseString) string {
	if value == "0" {
		return ""
	}
	return string(value)
}

func (s *Server) readSandboxRequest(c *call) (sandbox.Request, error) {
	body, err := decodeBody[createSandboxBody](c, finding.MaxRequestSize)
	if err != nil {
		return sandbox.Request{}, err
	}
	c.log.Object = s.sandboxLogName(c.caller, body.Name)
	c.log.Template = body.Template
	if err := body.check(c.caller); err != nil {
		return sandbox.Request{}, err
	}
	return body.request(), nil
}

type sandboxReply struct {
	*sandbox.Sandbox
	pauseStatus
	// Start is "warm" or "cold", and Reason says why.
	Start  string `json:"start"`
	Reason string `json:"reason"`
	// Problem says why the sandbox is not as it should be. Only a reply about one sandbox has it.
	Problem string `json:"trouble,omitempty"`
	// PublicID is set if the sandbox's ports need no token.
	PublicID string `json:"publicID,omitempty"`
	Domain   string `json:"domain,omitempty"`

	FilesLost *apis.FilesLost `json:"filesLost,omitempty"`
}

func (s *Server) newSandboxReply(found *sandboxes.Sandbox) sandboxReply {
	return sandboxReply{
		Sandbox:     s.Sandboxes.WithVariables(found),
		pauseStatus: pauseStatusOf(found),
		Start:       found.Object.Annotations[apis.AnnotationStart],
		Reason:      found.Reason(),
		PublicID:    s.Sandboxes.PublicTraffic.IDOf(found),
		Domain:      s.Domain,
		FilesLost:   found.FilesLost(),
	}
}

func (s *Server) createSandbox(c *call) error {
	request, err := s.readSandboxRequest(c)
	if err != nil {
		return err
	}
	created, err := s.startSandbox(c, request)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newSandboxReply(created))
}

func (s *Server) listSandboxes(c *call) error {
	all, err := s.Sandboxes.List(c.Context(), c.caller)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, mapSlice(all, s.newSandboxReply))
}

func (s *Server) getSandbox(c *call) error {
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	result := s.newSandboxReply(found)
	result.Problem = s.Sandboxes.Problem(c.Context(), found)
	return reply(c, http.StatusOK, result)
}

func (s *Server) deleteSandbox(c *call) error {
	if err := s.removeSandbox(c); err != nil {
		return err
	}
	return reply(c, http.StatusOK, "deleted")
}
