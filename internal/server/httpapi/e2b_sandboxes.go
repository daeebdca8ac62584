package httpapi

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/sandboxes"
)

type spawnBody struct {
	TemplateID string          `json:"templateID"`
	Timeout    int             `json:"timeout"`
	Metadata   map[string]text `json:"metadata"`
	EnvVars    map[string]text `json:"envVars"`
	// The rest would change what the sandbox is, so none may be passed over.
	AutoPause     bool              `json:"autoPause"`
	AllowInternet *bool             `json:"allow_internet_access"`
	Network       manifest.Object   `json:"network"`
	MCP           manifest.Object   `json:"mcp"`
	IAM           manifest.Object   `json:"iam"`
	VolumeMounts  []manifest.Object `json:"volumeMounts"`
}

type spawnedReply struct {
	machine
	TemplateID string            `json:"templateID"`
	Alias      string            `json:"alias"`
	SandboxID  string            `json:"sandboxID"`
	ClientID   string            `json:"clientID"`
	StartedAt  time.Time         `json:"startedAt"`
	EndAt      time.Time         `json:"endAt"`
	State      string            `json:"state"`
	Metadata   map[string]string `json:"metadata,omitempty"`
	// One token serves as both.
	EnvdToken    string `json:"envdAccessToken,omitempty"`
	TrafficToken string `json:"trafficAccessToken,omitempty"`
}

func describeSpawned(s *sandboxes.Sandbox) spawnedReply {
	r := spawnedReply{
		machine: machineOf(s.Resources()), TemplateID: s.Template, Alias: s.Template, SandboxID: s.ID, ClientID: "helm-sandbox",
		StartedAt: s.Created, EndAt: s.End(s.Created), State: "running", Metadata: s.Metadata,
	}
	if s.Timeout == apis.NoTimeout {
		r.EndAt = s.Created.AddDate(100, 0, 0) // E2B has no word for never.
	}
	return r
}

func (s *Server) replySpawned(c *call, status int, found *sandboxes.Sandbox) error {
	r := describeSpawned(found)
	r.EnvdToken = s.Signer.Sign(accessTo(found)...)
	r.TrafficToken = r.EnvdToken
	return reply(c, status, r)
}

func (s *Server) spawn(c *call) error {
	b, err := decode[spawnBody](c, finding.MaxRequestSize)
	switch {
	case err != nil:
		return err
	case b.AutoPause:
		return cannotHonour("autoPause", "a sandbox is deleted at its timeout, and cannot be paused")
	case b.AllowInternet != nil && !*b.AllowInternet:
		return cannotHonour("allow_internet_access", "leave it out, and use a template whose network is closed")
	case len(b.Network) > 0:
		return cannotHonour("network", "leave it out: the template sets the network")
	case len(b.VolumeMounts) > 0:
		return cannotHonour("volumeMounts", "leave it out: the template sets the volumes")
	case b.MCP != nil:
		return cannotHonour("mcp", "use a template that runs the gateway")
	case len(b.IAM) > 0:
		return cannotHonour("iam", "leave it out")
	}
	if err := checkTimeout(b.Timeout); err != nil {
		return err
	}
	const sdkDefault = 300
	created, err := s.Sandboxes.Create(c.Context(), c.caller, sandbox.Request{
		Template: b.TemplateID, Timeout: strconv.Itoa(cmp.Or(b.Timeout, sdkDefault)),
		Env: plain(b.EnvVars), Metadata: plain(b.Metadata), Cold: b.Metadata[prewarmKey] == "none",
	})
	if err != nil {
		return err
	}
	return s.replySpawned(c, http.StatusCreated, created)
}

func (s *Server) getSpawned(c *call) error {
	found, err := s.Sandboxes.Get(c.Context(), c.caller, c.PathValue("id"))
	if err != nil {
		return err
	}
	return s.replySpawned(c, http.StatusOK, found)
}

func (s *Server) kill(c *call) error {
	if err := s.Sandboxes.Delete(c.Context(), c.caller, c.PathValue("id")); err != nil {
		return err
	}
	return c.empty(http.StatusNoContent)
}

// extend reads a body's seconds from now, and makes the sandbox end then.
func (s *Server) extend(c *call, onlyLater bool) (*sandboxes.Sandbox, error) {
	b, err := decode[struct {
		Timeout  *int `json:"timeout"`
		Duration *int `json:"duration"`
	}](c, finding.MaxRequestSize)
	if err != nil {
		return nil, err
	}
	seconds := cmp.Or(b.Timeout, b.Duration)
	if seconds == nil && onlyLater {
		return s.Sandboxes.Get(c.Context(), c.caller, c.PathValue("id"))
	}
	if seconds == nil || *seconds < 0 {
		return nil, fail(http.StatusBadRequest, "give timeout, in seconds from now")
	}
	if err := checkTimeout(*seconds); err != nil {
		return nil, err
	}
	return s.Sandboxes.Extend(c.Context(), c.caller, c.PathValue("id"), time.Duration(*seconds)*time.Second, onlyLater)
}

func (s *Server) connect(c *call) error {
	found, err := s.extend(c, true)
	if err != nil {
		return err
	}
	return s.replySpawned(c, http.StatusOK, found)
}

func (s *Server) setTimeout(c *call) error {
	if _, err := s.extend(c, false); err != nil {
		return err
	}
	return c.empty(http.StatusNoContent)
}

func (s *Server) refresh(c *call) error {
	if _, err := s.extend(c, true); err != nil {
		return err
	}
	return c.empty(http.StatusNoContent)
}
