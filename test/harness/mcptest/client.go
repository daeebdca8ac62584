// Package mcptest drives the server's MCP tools with the official client.
package mcptest

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"helm-sandbox/test/harness"
)

// Args is a tool's arguments.
type Args map[string]any

// Client is a session with one replica.
type Client struct {
	*mcp.ClientSession

	mu       sync.Mutex
	progress strings.Builder
}

// bearer is a transport that adds an API key.
type bearer string

func (key bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+string(key))
	return harness.Direct.Transport.RoundTrip(r)
}

// Connect opens a session that lasts until the test ends.
func Connect(t testing.TB, api harness.Endpoint, key string) *Client {
	t.Helper()
	c := &Client{}
	options := &mcp.ClientOptions{ProgressNotificationHandler: c.onProgress}
	transport := &mcp.StreamableClientTransport{
		Endpoint:   string(api) + "/mcp",
		HTTPClient: &http.Client{Transport: bearer(key)},
	}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "test"}, options).Connect(t.Context(), transport, nil)
	harness.Must(t, err)
	t.Cleanup(func() { _ = session.Close() })
	c.ClientSession = session
	return c
}

func (c *Client) onProgress(_ context.Context, request *mcp.ProgressNotificationClientRequest) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.progress.WriteString(request.Params.Message)
}

// Call calls a tool that must succeed, and returns its result.
func (c *Client) Call(t testing.TB, tool string, args Args) harness.Answer {
	t.Helper()
	return harness.Answer{Body: c.send(t, &mcp.CallToolParams{Name: tool, Arguments: args}, false)}
}

// Stream is Call that asks for progress notifications. The function returns the text of those that have arrived.
func (c *Client) Stream(t testing.TB, tool string, args Args) (result harness.Answer, streamed func() string) {
	t.Helper()
	params := &mcp.CallToolParams{Name: tool, Arguments: args}
	params.SetProgressToken(tool)
	return harness.Answer{Body: c.send(t, params, false)}, func() string {
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.progress.String()
	}
}

// Refused calls a tool that must fail, with each of the words in its error.
func (c *Client) Refused(t testing.TB, tool string, args Args, words ...string) {
	t.Helper()
	harness.Contains(t, c.send(t, &mcp.CallToolParams{Name: tool, Arguments: args}, true), words...)
}

func (c *Client) send(t testing.TB, params *mcp.CallToolParams, wantError bool) string {
	t.Helper()
	result, err := c.CallTool(t.Context(), params)
	harness.Must(t, err)
	var text string
	for _, content := range result.Content {
		if part, ok := content.(*mcp.TextContent); ok {
			text += part.Text
		}
	}
	if result.IsError != wantError {
		t.Fatalf("%s %.200v: isError is %t: %s", params.Name, params.Arguments, result.IsError, text)
	}
	return text
}
