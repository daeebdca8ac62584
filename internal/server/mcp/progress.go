package mcp

import (
	"context"
	"slices"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// maxProgressBytes is how much of a command's output is sent while it runs.
const maxProgressBytes = 1 << 20

// progress streams a command's output to a client that has asked for progress notifications.
type progress struct {
	request *sdk.CallToolRequest
	// partial is the start of a character whose other bytes are still to come.
	partial []byte
	sent    int
}

func (p *progress) send(ctx context.Context, chunks ...[]byte) {
	token := p.request.Params.GetProgressToken()
	if token == nil || p.sent >= maxProgressBytes {
		return
	}
	pending := append(p.partial, slices.Concat(chunks...)...)
	whole := trimPartialEnd(pending)
	p.partial = slices.Clone(pending[len(whole):])
	if len(whole) == 0 {
		return
	}
	p.sent += len(whole)
	message := asText(string(whole))
	if p.sent >= maxProgressBytes {
		message += "\n[… the rest is cut; the result has the end of the output …]\n"
	}
	// A notification fails only if the caller has gone, and that ends the call.
	_ = p.request.Session.NotifyProgress(ctx, &sdk.ProgressNotificationParams{
		ProgressToken: token,
		Progress:      float64(p.sent),
		Message:       message,
	})
}
