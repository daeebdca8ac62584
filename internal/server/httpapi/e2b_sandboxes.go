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
	"helm-sandbox/internal/server/forwarder"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// e2bDefaultTimeoutSeconds is the default of E2B's SDKs.
	e2bDefaultTimeoutSeconds = 300
	// noTimeoutYears gives an end to a sandbox that is paused or has no timeout, since E2B's replies must have one.
	noTimeoutYears = 100
)

// The states of a sandbox in E2B's terms.
const (
	e2bRunning = "running"
	e2bPaused  = "paused"
)

type createE2BSandboxBody struct {
	TemplateID string                 `json:"templateID"`
	Timeout    int                    `json:"timeout"`
	Metadata   map[string]looseString `json:"metadata"`
	EnvVars    map[string]looseString `json:"envVars"`

	Network       e2bNetworkBody `json:"network"`
	AllowInternet *bool          `json:"allow_internet_access"`

	AutoPause       bool          `json:"autoPause"`
	AutoPauseMemory *bool         `json:"autoPauseMemory"`
	AutoResume      e2bAutoResume `json:"autoResume"`

	// These fields would change what the sandbox is, so they are refused rather than ignored.
	MCP          manifest.Object   `json:"mcp"`
	IAM          manifest.Object   `json:"iam"`
	VolumeMounts []manifest.Object `json:"volumeMounts"`
}

type e2bAutoResume struct {
	Enabled bool `json:"enabled"`
}

func (b *createE2BSandboxBody) check() error {
	switch {
	case b.AutoResume.Enabled && b.pausesFilesOnly():
		return unsupportedField("autoResume", "leave out autoPauseMemory: false, or resume the sandbox with connect")
	case len(b.VolumeMounts) > 0:
		return unsupportedField("volumeMounts", "leave it out: the template sets the volumes")
	case b.MCP != nil:
		return unsupportedField("mcp", "use a template that runs the gateway")
	case len(b.IAM) > 0:
		return unsupportedField("iam", "leave it out")
	}
	return checkTimeout(b.Timeout)
}

func (b *createE2BSandboxBody) pausesFilesOnly() bool {
	return b.AutoPause && isFalse(b.AutoPauseMemory)
}

func (b *createE2BSandboxBody) request() sandbox.Request {
	request := sandbox.Request{
		Template: b.TemplateID,
		Timeout:  strconv.Itoa(cmp.Or(b.Timeout, e2bDefaultTimeoutSeconds)),
		Env:      stringMap(b.EnvVars),
		Metadata: stringMap(b.Metadata),
		Cold:     wantsColdStart(b.Metadata),

		AllowPublicTraffic: b.Network.fields.AllowPublicTraffic,
		AutoResume:         b.AutoResume.Enabled,
		PauseFilesOnly:     b.pausesFilesOnly(),
	}
	if b.AutoPause {
		request.OnTimeout = apis.OnTimeoutPause
	}
	return request
}

type e2bLifecycle struct {
	// OnTimeout is "kill" or "pause".
	OnTimeout  string `json:"onTimeout"`
	AutoResume bool   `json:"autoResume"`
}

func e2bLifecycleOf(found *sandboxes.Sandbox) e2bLifecycle {
	lifecycle := e2bLifecycle{OnTimeout: "kill", AutoResume: found.AutoResume}
	if found.OnTimeout == apis.OnTimeoutPause {
		lifecycle.OnTimeout = "pause"
	}
	return lifecycle
}

// e2bStateOf calls a stopped sandbox paused, since E2B has no other word for one that exists and does not run.
func e2bStateOf(found *sandboxes.Sandbox) string {
	if found.IsPaused() {
		return e2bPaused
	}
	return e2bRunning
}

type e2bSandbox struct {
	e2bMachine
	pauseStatus
	TemplateID string            `json:"templateID"`
	Alias      string            `json:"alias"`
	SandboxID  string            `json:"sandboxID"`
	ClientID   string            `json:"clientID"`
	StartedAt  time.Time         `json:"startedAt"`
	EndAt      time.Time         `json:"endAt"`
	State      string            `json:"state"`
	Lifecycle  e2bLifecycle      `json:"lifecycle"`
	Metadata   map[string]string `json:"metadata,omitempty"`
	FilesLost  *apis.FilesLost   `json:"filesLost,omitempty"`
	// Lists leave out the fields below, which say how to reach the sandbox.
	Domain       string     `json:"domain,omitempty"`
	Network      e2bNetwork `json:"network,omitzero"`
	EnvdToken    string     `json:"envdAccessToken,omitempty"`
	TrafficToken string     `json:"trafficAccessToken,omitempty"`
}

func newE2BSandbox(found *sandboxes.Sandbox) e2bSandbox {
	end := found.End(found.Created)
	if !found.HasEnd() {
		end = found.Created.AddDate(noTimeoutYears, 0, 0)
	}
	machine := newE2BMachine(found.Resources(), found.Envd)
	machine.DiskSizeMB = found.DiskSizeMB()
	return e2bSandbox{
		e2bMachine:  machine,
		pauseStatus: pauseStatusOf(found),
		TemplateID:  found.Template,
		Alias:       found.Template,
		SandboxID:   found.ID,
		ClientID:    apis.ServerName,
		StartedAt:   found.Created,
		EndAt:       end,
		State:       e2bStateOf(found),
		Lifecycle:   e2bLifecycleOf(found),
		Metadata:    found.Metadata,
		FilesLost:   found.FilesLost(),
	}
}

func (s *Server) newE2BSandboxWithToken(found *sandboxes.Sandbox) e2bSandbox {
	tokens := forwarder.TokensOf(s.Signer, found)
	result := newE2BSandbox(found)
	result.Domain = s.Domain
	result.Network = e2bNetworkOf(found.Narrowing())
	result.Network.AllowPublicTraffic = new(s.Sandboxes.PublicTraffic.IDOf(found) == found.ID)
	result.EnvdToken = tokens.Access
	result.TrafficToken = tokens.Traffic
	return result
}

func (s *Server) createE2BSandbox(c *call) error {
	body, err := decodeBody[createE2BSandboxBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	c.log.Template = body.TemplateID
	if err := body.check(); err != nil {
		return err
	}
	body.TemplateID = s.e2bTemplateID(c, body.TemplateID)
	request := body.request()
	request.Impatient = true
	request.Narrowing, err = body.Network.narrowing(body.AllowInternet)
	if err != nil {
		return err
	}
	created, err := s.startSandbox(c, request)
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, s.newE2BSandboxWithToken(created))
}

func (s *Server) getE2BSandbox(c *call) error {
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newE2BSandboxWithToken(found))
}

func (s *Server) deleteE2BSandbox(c *call) error {
	if err := s.removeSandbox(c); err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}
