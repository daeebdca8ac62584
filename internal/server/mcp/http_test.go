package mcp_test

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	. "helm-sandbox/test/harness"
	"helm-sandbox/test/harness/mcptest"
)

const ping = `{"jsonrpc": "2.0", "id": 1, "method": "ping"}`

func post(t *testing.T, api Endpoint, key, body string) Answer {
	t.Helper()
	return api.Call(t, key, "POST /mcp", body,
		"Content-Type", "application/json", "Accept", "application/json, text/event-stream")
}

func TestRequestsAreGuarded(t *testing.T) {
	api := newStack(t).API
	post(t, api, "", ping).Is(t, 401, "send a valid key")
	post(t, api, AnnKey, "\n["+ping+"]").Is(t, 400, "batch")
	post(t, api, AnnKey, ping+strings.Repeat(" ", 1<<20)).Is(t, 413, "larger than the limit")
	post(t, api, AnnKey, "{").Is(t, 400)
	// A 405 is how a client learns that there is no stream to listen on.
	api.Call(t, AnnKey, "GET /mcp", "").Is(t, 405)
}

func TestAnOlderClientNeedsNoSession(t *testing.T) {
	api := newStack(t).API
	const initialize = `{"jsonrpc": "2.0", "id": 1, "method": "initialize",
		"params": {"protocolVersion": "2025-03-26", "capabilities": {}, "clientInfo": {"name": "old", "version": "1"}}}`
	answer := post(t, api, AnnKey, initialize).Is(t, 200, `"protocolVersion":"2025-03-26"`)
	if session := answer.Header.Get("Mcp-Session-Id"); session != "" {
		t.Errorf("the reply names the session %s, which the other replica would not know", session)
	}
	const call = `{"jsonrpc": "2.0", "id": 2, "method": "tools/call", "params": {"name": "list_templates"}}`
	post(t, api, AnnKey, call).Is(t, 200, "Has the daemon.")
}

// It uses up all of a team's requests, so it runs alone.
func TestATeamsOpenRequestsAreBounded(t *testing.T) {
	stack := configuredStack(t)
	client, id := newSandbox(t, stack)
	dir := t.TempDir()
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	for i := range 32 {
		started := filepath.Join(dir, fmt.Sprint(i))
		arguments := mcptest.Args{"sandbox": id, "command": "echo >" + started + "; exec sleep 600", "timeoutSeconds": 600}
		go func() { _, _ = client.CallTool(ctx, &sdk.CallToolParams{Name: "run_command", Arguments: arguments}) }()
		awaitFile(t, started)
	}
	post(t, stack.API, RootKey, ping).Is(t, 429, "32 MCP requests")
	post(t, stack.API, BobKey, ping).Is(t, 200)

	leave()
	name := stack.API.Call(t, AnnKey, "GET /api/v1/sandbox/"+id, "").Text("data.name")
	Eventually(t, func() error {
		ended := len(stack.Logs.Lines("run command", name))
		isFree := post(t, stack.API, AnnKey, ping).Status == http.StatusOK
		return Want(ended == 32 && isFree, "%d calls have ended, and the team is let in: %t", ended, isFree)
	})
}
