package sandbox

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// Request asks for one sandbox. An empty field is left to the template and the defaults.
type Request struct {
	Namespace string
	Name      string
	ID        string
	// Template is a template's name, or an ID that a dynamic template matches.
	Template string
	User     string
	Image    string
	Cmd      string
	// Checkpoint is the name or ID of the checkpoint to start from. Without a template, the request also repeats the
	// original's. It is left out of the JSON when empty, because stored sandboxes hold a digest of that.
	Checkpoint string `json:",omitempty"`
	// Args replaces the template's unless it is nil.
	Args     []string
	Env      map[string]string
	Metadata map[string]string
	// Port and Timeout are as typed.
	Port      string
	Timeout   string
	Resources apis.Resources
	App       string
	Workdir   string
	Envd      apis.EnvdMode
	// Pool asks for a pool member.
	Pool bool
	// Cold opts out of a warm start.
	Cold bool
	// AllowPublicTraffic, in a request to the API, says whether the sandbox's ports need no token. Nil leaves that to
	// the server.
	AllowPublicTraffic *bool
	// IdempotencyKey, in a request to the API, makes a retry return the sandbox of the first try.
	IdempotencyKey string
	// The next four are left out of the JSON when empty, because stored sandboxes hold a digest of it.

	// IdleTimeout is as typed.
	IdleTimeout string         `json:",omitempty"`
	OnTimeout   apis.OnTimeout `json:",omitempty"`
	// AutoResume lets traffic resume the sandbox while it is paused.
	AutoResume bool `json:",omitempty"`
	// PauseFilesOnly makes a pause at a timeout store the sandbox at once.
	PauseFilesOnly bool `json:",omitempty"`
	// Narrowing, in a request to the API, takes away from the template's network. It is left out of the JSON too.
	Narrowing *apis.Narrowing `json:",omitempty"`
	// LiteralEnv keeps Kubernetes from expanding the values of Env. The API sets it.
	LiteralEnv bool `json:"-"`
	// Trial, in a request of the server's own, is the ID of the build of Template that the sandbox is to try.
	Trial string `json:"-"`
	// Impatient, in a request to the API, says that its client waits only for about a minute.
	Impatient bool `json:"-"`
	// Prefix is how the sender spells a field, for messages: "--" or "helm-sandbox/".
	Prefix string
}

// RuleRequest is the rule for a request field that cannot be used.
const RuleRequest = "request"

// Path returns the path by which findings name one of the request's fields.
func Path(field string) finding.Path { return finding.Path{"request", field} }

// fieldError returns the finding for one field, which it spells as the sender does.
func (r *Request) fieldError(field, problem, hint string) finding.Finding {
	return finding.Errorf(RuleRequest, "%s%s: %s", r.Prefix, field, problem).On(Path(field)...).Hintf("%s", hint)
}

// Check reports what is wrong with the request, whatever its template.
func (r *Request) Check() finding.List {
	if findings := r.checkText(); findings != nil {
		return findings
	}
	findings := append(r.checkNames(), r.checkTimeoutAction()...)
	add := func(field, value, problem, hint string) {
		findings = append(findings, r.fieldError(field, finding.Quote(value)+" "+problem, hint))
	}
	if r.ID != "" && !IsID(r.ID) {
		add("id", r.ID, "is not an ID", "give 32 lower-case hex digits, or leave it out")
	}
	if _, ok := parsePort(r.Port); !ok && r.Port != "" {
		add(fieldPort, r.Port, "is not a port", "give a number from 1 to 65535")
	}
	if _, ok := ParseTimeout(r.Timeout); !ok {
		add(fieldTimeout, r.Timeout, "is not a time", "give seconds, a duration such as 30m or 2h, or never")
	}
	if !slices.Contains([]apis.EnvdMode{"", apis.EnvdBuiltin, apis.EnvdExternal, apis.EnvdNone}, r.Envd) {
		add(fieldEnvd, string(r.Envd), "is not a mode", "give builtin, external or none")
	}
	for _, name := range slices.Sorted(maps.Keys(r.Env)) {
		if validation.IsRelaxedEnvVarName(name) != nil {
			add(fieldEnv, name, "is not a variable's name", "use printable ASCII characters other than '='")
		}
	}
	if _, ok := r.Metadata[""]; ok {
		add(fieldMetadata, "", "is not a key", "give each value a key")
	}
	return findings
}

// checkNames refuses a namespace or a name that Kubernetes would refuse.
func (r *Request) checkNames() finding.List {
	var findings finding.List
	if validation.IsDNS1123Label(r.Namespace) != nil {
		f := finding.Errorf(RuleRequest, "%s is not a legal namespace", finding.Quote(r.Namespace)).
			On(Path("namespace")...).
			Hintf("use up to 63 lower-case letters, digits and hyphens")
		findings = append(findings, f)
	}
	if r.Name != "" && validation.IsDNS1123Subdomain(r.Name) != nil {
		f := finding.Errorf(RuleRequest, "%s is not a legal name", finding.Quote(r.Name)).
			On(Path("name")...).
			Hintf("use up to 253 lower-case letters, digits, hyphens and dots")
		findings = append(findings, f)
	}
	return findings
}

// checkText refuses text that no container could receive, and a request that is too large.
func (r *Request) checkText() finding.List {
	c := textChecker{request: r}
	c.check(fieldTemplate, r.Template)
	c.check("checkpoint", r.Checkpoint)
	c.check(fieldUser, r.User)
	c.check(fieldImage, r.Image)
	c.check(fieldCmd, r.Cmd)
	c.check(fieldArgs, r.Args...)
	c.check("app", r.App)
	c.check("workdir", r.Workdir)
	for name, value := range r.Env {
		c.check(fieldEnv, name, value)
	}
	for key, value := range r.Metadata {
		c.check(fieldMetadata, key, value)
	}
	if c.size > finding.MaxRequestSize {
		return TooLarge().List()
	}
	return c.findings
}

// textChecker checks the free text of a request, and adds up its size.
type textChecker struct {
	request  *Request
	size     int
	findings finding.List
}

func (c *textChecker) check(field string, texts ...string) {
	for _, text := range texts {
		c.size += len(text) + 1
		if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
			problem := finding.Quote(text) + " is not UTF-8 text, or holds a NUL"
			c.findings = append(c.findings, c.request.fieldError(field, problem, "encode it, such as in base64"))
		}
	}
}

// TooLarge is the finding for a request past the limit.
func TooLarge() finding.Finding {
	limit := finding.FormatSize(finding.MaxRequestSize)
	return finding.Errorf(finding.RuleLimit, "the request is larger than the limit of %s", limit).
		Hintf("pass large values through a volume")
}

func parsePort(text string) (int, bool) {
	port, err := strconv.Atoi(strings.TrimSpace(text))
	return port, err == nil && validation.IsValidPortNum(port) == nil
}

// maxTimeout is a century, which keeps a sandbox's end far from any overflow.
const maxTimeout = 100 * 365 * 24 * time.Hour

// ParseTimeout reads seconds or a duration, and rounds up to whole seconds. Empty text, "never" and -1 give
// apis.NoTimeout.
func ParseTimeout(text string) (seconds int, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "" || text == "never" || text == "-1" {
		return apis.NoTimeout, true
	}
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 || duration > maxTimeout {
		return 0, false
	}
	return int((duration + time.Second - 1) / time.Second), true
}
