package mcp

import (
	"context"
	"errors"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
)

// MaxCallTime bounds one call of any tool. It leaves a command that has the longest timeout the time to be killed.
const MaxCallTime = maxCommandTimeout + time.Minute

// notLogged is the action of a tool that only lists what a team has.
const notLogged audit.Action = ""

func addTools(server *sdk.Server, b *Backend) {
	readOnly := &sdk.ToolAnnotations{ReadOnlyHint: true}
	addTool(server, b.listTemplates, notLogged, &sdk.Tool{
		Name:        "list_templates",
		Description: "List the templates that a sandbox can be created from.",
		Annotations: readOnly,
	})
	addTool(server, b.createSandbox, audit.CreateSandbox, &sdk.Tool{
		Name:        "create_sandbox",
		Description: "Create a sandbox, and return when it is ready. It is deleted, with its files, at its timeout.",
		Annotations: &sdk.ToolAnnotations{DestructiveHint: new(false)},
	})
	addTool(server, b.listSandboxes, notLogged, &sdk.Tool{
		Name:        "list_sandboxes",
		Description: "List your team's sandboxes, the newest first.",
		Annotations: readOnly,
	})
	addTool(server, b.deleteSandbox, audit.DeleteSandbox, &sdk.Tool{
		Name:        "delete_sandbox",
		Description: "Delete a sandbox, with its files and its processes.",
		Annotations: &sdk.ToolAnnotations{IdempotentHint: true},
	})
	addTool(server, b.runCommand, audit.RunCommand, &sdk.Tool{
		Name: "run_command",
		Description: "Run a command line in a new shell in a sandbox, and return its exit code and its output. " +
			"Long output loses its middle, so redirect it to a file if you need all of it.",
	})
	addTool(server, b.readFile, audit.ReadFile, &sdk.Tool{
		Name:        "read_file",
		Description: "Read a file in a sandbox. A long file comes in parts, and one that is not text comes as base64.",
		Annotations: readOnly,
	})
	addTool(server, b.writeFile, audit.WriteFile, &sdk.Tool{
		Name:        "write_file",
		Description: "Create or replace a file in a sandbox. Missing folders are created.",
		Annotations: &sdk.ToolAnnotations{IdempotentHint: true},
	})
	addTool(server, b.listFiles, audit.ListFiles, &sdk.Tool{
		Name:        "list_files",
		Description: "List a folder in a sandbox.",
		Annotations: readOnly,
	})
}

// call is one call of a tool.
type call struct {
	request *sdk.CallToolRequest
	caller  auth.Caller
	// log is written when the call ends. A tool adds what it acted on.
	log audit.Entry
}

// handler is a tool's work. The SDK derives the tool's JSON Schemas from In and Out.
type handler[In, Out any] func(context.Context, *call, In) (Out, error)

// addTool registers a handler, bounds its time, and logs its calls. The SDK passes an error on to the model as text.
func addTool[In, Out any](server *sdk.Server, handle handler[In, Out], action audit.Action, tool *sdk.Tool) {
	serve := func(ctx context.Context, request *sdk.CallToolRequest, input In) (*sdk.CallToolResult, Out, error) {
		from, ok := ctx.Value(originKey{}).(origin)
		if !ok {
			var none Out
			return nil, none, errors.New("the call has no caller")
		}
		// This is no deadline, because a daemon would take that for the timeout of a command in the background.
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		timer := time.AfterFunc(MaxCallTime, cancel)
		defer timer.Stop()
		stop := context.AfterFunc(from.ctx, cancel)
		defer stop()

		c := &call{
			request: request,
			caller:  from.caller,
			log:     audit.Entry{Action: action, User: from.caller.User, Team: from.caller.Team, Started: time.Now()},
		}
		output, err := handle(ctx, c, input)
		logCall(ctx, c.log, err)
		return nil, output, err
	}
	sdk.AddTool(server, tool, serve)
}

func logCall(ctx context.Context, entry audit.Entry, err error) {
	if entry.Action == notLogged {
		return
	}
	entry.Err = err
	if isCallersFault(err) {
		entry.Result = audit.Denied
	}
	audit.Log(ctx, entry)
}
