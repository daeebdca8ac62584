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
	Namespace, Name, ID string
	// Template is a template's name, or an ID that a dynamic template matches.
	Template string
	User     string
	Image    string
	Cmd      string
	// Args replaces the template's unless it is nil.
	Args          []string
	Env, Metadata map[string]string
	// Port and Timeout are as typed.
	Port, Timeout string
	Resources     apis.Resources
	App, Workdir  string
	// Pool asks for a pool member.
	Pool bool
	// Cold opts out of a warm start.
	Cold bool
	// Prefix is how the sender spells a field, for messages: "--" or "helm-sandbox/".
	Prefix string
}

// RuleRequest is the rule for a request field that cannot be used.
const RuleRequest = "request"

// Path returns the path by which findings name one of the request's fields.
func Path(field string) finding.Path { return finding.Path{"request", field} }

func (r *Request) wrong(field, problem, hint string) finding.Finding {
	return finding.Errorf(RuleRequest, "%s%s: %s", r.Prefix, field, problem).On(Path(field)...).Hintf("%s", hint)
}

// Check reports what is wrong with the request, whatever its template.
func (r *Request) Check() finding.List {
	if findings := r.checkText(); findings != nil {
		return findings
	}
	var findings finding.List
	add := func(field, value, problem, hint string) {
		findings = append(findings, r.wrong(field, finding.Quote(value)+" "+problem, hint))
	}
	if validation.IsDNS1123Label(r.Namespace) != nil {
		findings = append(findings, finding.Errorf(RuleRequest, "%s is not a legal namespace", finding.Quote(r.Namespace)).
			On(Path("namespace")...).Hintf("use up to 63 lower-case letters, digits and hyphens"))
	}
	if r.Name != "" && validation.IsDNS1123Subdomain(r.Name) != nil {
		findings = append(findings, finding.Errorf(RuleRequest, "%s is not a legal name", finding.Quote(r.Name)).
			On(Path("name")...).Hintf("use up to 253 lower-case letters, digits, hyphens and dots"))
	}
	if r.ID != "" && !IsID(r.ID) {
		add("id", r.ID, "is not an ID", "give 32 lower-case hex digits, or leave it out")
	}
	if _, ok := parsePort(r.Port); !ok && r.Port != "" {
		add("port", r.Port, "is not a port", "give a number from 1 to 65535")
	}
	if _, ok := ParseTimeout(r.Timeout); !ok {
		add("timeout", r.Timeout, "is not a time", "give seconds, a duration such as 30m or 2h, or never")
	}
	for _, name := range slices.Sorted(maps.Keys(r.Env)) {
		if validation.IsRelaxedEnvVarName(name) != nil {
			add("env", name, "is not a variable's name", "use printable ASCII characters other than '='")
		}
	}
	if _, ok := r.Metadata[""]; ok {
		add("metadata", "", "is not a key", "give each value a key")
	}
	return findings
}

// checkText refuses what no container could receive, and a request that is too large.
func (r *Request) checkText() (findings finding.List) {
	size := 0
	check := func(field string, texts ...string) {
		for _, text := range texts {
			size += len(text) + 1
			if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
				findings = append(findings, r.wrong(field, finding.Quote(text)+" is not UTF-8 text, or holds a NUL", "encode it, such as in base64"))
			}
		}
	}
	check("template", r.Template)
	check("user", r.User)
	check("image", r.Image)
	check("cmd", r.Cmd)
	check("args", r.Args...)
	check("app", r.App)
	check("workdir", r.Workdir)
	for name, value := range r.Env {
		check("env", name, value)
	}
	for key, value := range r.Metadata {
		check("metadata", key, value)
	}
	if size > finding.MaxRequestSize {
		return TooLarge().List()
	}
	return findings
}

// TooLarge is the finding for a request past the limit.
func TooLarge() finding.Finding {
	return finding.Errorf(finding.RuleLimit, "the request is larger than the limit of %s", finding.FormatSize(finding.MaxRequestSize)).
		Hintf("pass large values through a volume")
}

func parsePort(text string) (int, bool) {
	port, err := strconv.Atoi(strings.TrimSpace(text))
	return port, err == nil && validation.IsValidPortNum(port) == nil
}

// ParseTimeout reads seconds or a duration. Empty text, "never" and -1 give Never.
func ParseTimeout(text string) (seconds int, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "" || text == "never" || text == "-1" {
		return apis.NoTimeout, true
	}
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	duration, err := time.ParseDuration(text)
	const century = 100 * 365 * 24 * time.Hour
	if err != nil || duration <= 0 || duration > century {
		return 0, false
	}
	return int((duration + time.Second - 1) / time.Second), true
}
