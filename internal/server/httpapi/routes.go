package httpapi

import (
	_ "embed"
	"net/http"

	"helm-sandbox/internal/server/audit"
)

// route is one operation of the API.
type route struct {
	pattern string
	access  access
	// action names the route's line in the log.
	action audit.Action
	handle func(*Server, *call) error
}

// access says who may call a route.
type access int

const (
	anyone access = iota
	anyKey
	adminKey
)

// readOnly is the action of a route that changes nothing, and so is not logged.
const readOnly audit.Action = ""

// routes are described in openapi.yaml too. A test checks that the two agree.
var routes = map[dialect][]route{
	agentSandbox: {
		{"GET /api/v1/config/templates", anyKey, readOnly, (*Server).getConfig},
		{"POST /api/v1/config/templates", adminKey, audit.ChangeConfig, (*Server).updateConfig},
		{"GET /api/v1/config/sandbox-template", anyKey, readOnly, (*Server).getConfig},
		{"POST /api/v1/config/sandbox-template", adminKey, audit.ChangeConfig, (*Server).updateConfig},
		{"GET /api/v1/config/blueprint", anyKey, readOnly, (*Server).getConfig},
		{"POST /api/v1/config/blueprint", adminKey, audit.ChangeConfig, (*Server).updateConfig},

		{"POST /api/v1/sandbox", anyKey, audit.CreateSandbox, (*Server).createSandbox},
		{"GET /api/v1/sandbox", anyKey, readOnly, (*Server).listSandboxes},
		{"GET /api/v1/sandbox/{id}", anyKey, readOnly, (*Server).getSandbox},
		{"DELETE /api/v1/sandbox/{id}", anyKey, audit.DeleteSandbox, (*Server).deleteSandbox},

		// These routes are our own. They reply in agent-sandbox's form.
		{"GET /api/v1/overview", anyKey, readOnly, (*Server).getOverview},
		{"GET /api/v1/quota", anyKey, readOnly, (*Server).getQuota},
		{"GET /api/v1/checkpoints", anyKey, readOnly, (*Server).listCheckpoints},
		{"GET /api/v1/pool-history", anyKey, readOnly, (*Server).getPoolHistory},
		{"GET /api/v1/config/values", adminKey, readOnly, (*Server).getConfig},
		{"POST /api/v1/config/values", adminKey, audit.ChangeConfig, (*Server).updateConfig},
		{"GET /api/v1/config/policies", adminKey, readOnly, (*Server).listPolicies},
		{"GET /api/v1/config/policies/{name}", adminKey, readOnly, (*Server).getConfig},
		{"POST /api/v1/config/policies/{name}", adminKey, audit.ChangeConfig, (*Server).updateConfig},
		{"DELETE /api/v1/config/policies/{name}", adminKey, audit.ChangeConfig, (*Server).deletePolicy},
		{"POST /api/v1/explain", anyKey, readOnly, (*Server).explainSandbox},
		{"POST /api/v1/config/check", adminKey, readOnly, (*Server).checkConfig},
		{"GET /api/openapi.yaml", anyone, readOnly, (*Server).getOpenAPI},
	},
	sandbox0: {
		{"GET /api/v1/templates", anyKey, readOnly, (*Server).listSandbox0Templates},
		{"POST /api/v1/templates", anyKey, audit.CreateTemplate, (*Server).createSandbox0Template},
		{"GET /api/v1/templates/{id}", anyKey, readOnly, (*Server).getSandbox0Template},
		{"PUT /api/v1/templates/{id}", anyKey, audit.UpdateTemplate, (*Server).updateSandbox0Template},
		{"DELETE /api/v1/templates/{id}", anyKey, audit.DeleteTemplate, (*Server).deleteSandbox0Template},
	},
	e2b: {
		{"GET /health", anyone, readOnly, (*Server).getHealth},
		// This route is our own. Its errors have E2B's form, and each of its tools logs for itself.
		{"POST /mcp", anyKey, readOnly, (*Server).serveMCP},

		{"GET /templates", anyKey, readOnly, (*Server).listE2BTemplates},
		{"GET /v2/templates", anyKey, readOnly, (*Server).listE2BTemplates},
		{"GET /templates/{id}", anyKey, readOnly, (*Server).getE2BTemplate},
		{"GET /templates/aliases/{id}", anyKey, readOnly, (*Server).getAlias},
		{"PATCH /templates/{id}", anyKey, audit.UpdateTemplate, (*Server).updateE2BTemplate},
		{"PATCH /v2/templates/{id}", anyKey, audit.UpdateTemplate, (*Server).updateE2BTemplate},
		{"DELETE /templates/{id}", anyKey, audit.DeleteTemplate, (*Server).deleteE2BTemplate},

		{"GET /templates/{id}/tags", anyKey, readOnly, (*Server).listTags},
		{"POST /templates/tags", anyKey, audit.UpdateTemplate, (*Server).assignTags},
		{"DELETE /templates/tags", anyKey, audit.UpdateTemplate, (*Server).deleteTags},

		{"POST /v3/templates", anyKey, audit.CreateBuild, (*Server).createBuild},
		{"GET /templates/{id}/files/{hash}", anyKey, readOnly, (*Server).getUploadLink},
		{"PUT /uploads/{hash}", anyone, audit.UploadFiles, (*Server).uploadFiles},
		{"POST /v2/templates/{id}/builds/{build}", anyKey, audit.StartBuild, (*Server).startBuild},
		{"DELETE /templates/{id}/builds/{build}", anyKey, audit.DeleteBuild, (*Server).deleteBuild},
		{"GET /templates/{id}/builds/{build}/status", anyKey, readOnly, (*Server).getBuildStatus},
		{"GET /templates/{id}/builds/{build}/logs", anyKey, readOnly, (*Server).getBuildLogs},

		{"POST /sandboxes", anyKey, audit.CreateSandbox, (*Server).createE2BSandbox},
		{"POST /v2/sandboxes", anyKey, audit.CreateSandbox, (*Server).createE2BSandbox},
		{"GET /sandboxes", anyKey, readOnly, (*Server).listE2BSandboxes},
		{"GET /v2/sandboxes", anyKey, readOnly, (*Server).listE2BSandboxPage},
		{"GET /sandboxes/{id}", anyKey, readOnly, (*Server).getE2BSandbox},
		{"DELETE /sandboxes/{id}", anyKey, audit.DeleteSandbox, (*Server).deleteE2BSandbox},
		{"POST /sandboxes/{id}/connect", anyKey, audit.UpdateSandbox, (*Server).connectE2BSandbox},
		{"POST /v2/sandboxes/{id}/connect", anyKey, audit.UpdateSandbox, (*Server).connectE2BSandbox},
		{"POST /sandboxes/{id}/pause", anyKey, audit.PauseSandbox, (*Server).pauseE2BSandbox},
		{"POST /sandboxes/{id}/resume", anyKey, audit.ResumeSandbox, (*Server).resumeE2BSandbox},
		{"POST /sandboxes/{id}/timeout", anyKey, audit.UpdateSandbox, (*Server).setE2BTimeout},
		{"POST /sandboxes/{id}/refreshes", anyKey, audit.UpdateSandbox, (*Server).refreshE2BSandbox},
		{"PUT /sandboxes/{id}/network", anyKey, audit.UpdateSandbox, (*Server).updateE2BNetwork},
		{"GET /sandboxes/{id}/logs", anyKey, readOnly, (*Server).getSandboxLogs},
		{"GET /v2/sandboxes/{id}/logs", anyKey, readOnly, (*Server).getSandboxLogPage},
		{"GET /sandboxes/{id}/metrics", anyKey, readOnly, (*Server).getSandboxMetrics},
		{"GET /sandboxes/metrics", anyKey, readOnly, (*Server).listSandboxMetrics},

		{"POST /sandboxes/{id}/fork", anyKey, audit.ForkSandbox, (*Server).forkE2BSandbox},
		{"POST /sandboxes/{id}/snapshots", anyKey, audit.CreateCheckpoint, (*Server).createSnapshot},
		{"GET /snapshots", anyKey, readOnly, (*Server).listSnapshots},
	},
}

//go:embed openapi.yaml
var openAPI []byte

func (*Server) getOpenAPI(c *call) error {
	c.writer.Header().Set("Content-Type", "application/yaml")
	_, _ = c.writer.Write(openAPI) // A write fails only if the caller has gone.
	return nil
}

func (*Server) getHealth(c *call) error {
	return c.replyEmpty(http.StatusNoContent)
}
