// Package audit writes one structured log line for each thing that the server does for someone.
//
// A finding or an error may quote a request, and so a variable's value. A line therefore names the rules that refused
// a request, and never holds their messages or an error's text.
package audit

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/core/finding"
)

// Action is what was done. It is the line's message. docs/operations.md lists the actions for users.
type Action string

// The actions.
const (
	CreateSandbox  Action = "create sandbox"
	UpdateSandbox  Action = "update sandbox"
	DeleteSandbox  Action = "delete sandbox"
	ExpireSandbox  Action = "expire sandbox"
	PauseSandbox   Action = "pause sandbox"
	ResumeSandbox  Action = "resume sandbox"
	ForkSandbox    Action = "fork sandbox"
	ClaimMember    Action = "claim member"
	ArmSandbox     Action = "arm sandbox"
	RestoreFiles   Action = "restore files"
	RunCommand     Action = "run command"
	ReadFile       Action = "read file"
	WriteFile      Action = "write file"
	ListFiles      Action = "list files"
	CreateTemplate Action = "create template"
	UpdateTemplate Action = "update template"
	DeleteTemplate Action = "delete template"
	CreateBuild    Action = "create build"
	UploadFiles    Action = "upload files"
	StartBuild     Action = "start build"
	FinishBuild    Action = "finish build"
	DeleteBuild    Action = "delete build"
	DeleteImages   Action = "delete images"
	ChangeConfig   Action = "change configuration"
	LoadConfig     Action = "load configuration"

	CreateCheckpoint Action = "create checkpoint"
	DeleteCheckpoint Action = "delete checkpoint"
	DeleteLayer      Action = "delete layer"

	// Authorize is a request that its key or token does not allow.
	Authorize Action = "authorize request"
)

// Result is how an action ended.
type Result string

// The results.
const (
	OK Result = "ok"
	// Denied means that the request was at fault.
	Denied Result = "denied"
	// Failed means that the request was accepted, and could not be carried out.
	Failed Result = "failed"
)

// Entry describes one action.
type Entry struct {
	Action Action
	// User is who asked for it. Team is empty for a user of Kubernetes.
	User, Team string
	// Object names what was acted on, such as a sandbox as "namespace/name".
	Object string
	// Template is the sandbox's or the build's.
	Template string
	// Result may be left out, and then follows from Err.
	Result Result
	// Err gives the line only its result, its rules and Kubernetes' reason.
	Err error
	// IsRoutine marks a failure that is part of normal work, which is not logged as an error.
	IsRoutine bool
	// Detail is in the server's own words, such as "warm". It must not hold a request's text.
	Detail string
	// Started is when the work began.
	Started time.Time
}

// maxFieldLength keeps a caller from filling the log through a long name.
const maxFieldLength = 320

// Log writes an entry to the context's logger: at the error level if it failed, and otherwise at info.
func Log(ctx context.Context, e Entry) {
	fields := []any{
		"user", truncate(e.User),
		"team", truncate(e.Team),
		"object", truncate(e.Object),
		"result", string(e.result()),
		"seconds", time.Since(e.Started).Round(time.Microsecond).Seconds(),
	}
	if e.Template != "" {
		fields = append(fields, "template", truncate(e.Template))
	}
	if e.Detail != "" {
		fields = append(fields, "detail", truncate(e.Detail))
	}
	if rules := rulesOf(e.Err); len(rules) > 0 {
		fields = append(fields, "rules", rules)
	}
	if reason := apierrors.ReasonForError(e.Err); reason != "" {
		fields = append(fields, "reason", string(reason))
	}
	log := logr.FromContextOrDiscard(ctx)
	if e.result() == Failed && !e.IsRoutine {
		log.Error(nil, string(e.Action), fields...)
		return
	}
	log.Info(string(e.Action), fields...)
}

func (e Entry) result() Result {
	switch {
	case e.Result != "":
		return e.Result
	case e.Err == nil:
		return OK
	case len(rulesOf(e.Err)) > 0:
		return Denied
	}
	return Failed
}

// rulesOf returns the rules whose errors refused a request, each once.
func rulesOf(err error) []string {
	refusal, ok := errors.AsType[*finding.Refusal](err)
	if !ok {
		return nil
	}
	var rules []string
	for _, f := range refusal.Findings.Only(finding.Error) {
		rules = append(rules, truncate(f.Rule))
	}
	slices.Sort(rules)
	rules = slices.Compact(rules)
	const maxRules = 20
	return rules[:min(len(rules), maxRules)]
}

func truncate(text string) string {
	if len(text) <= maxFieldLength {
		return text
	}
	return strings.ToValidUTF8(text[:maxFieldLength], "") + "…"
}
