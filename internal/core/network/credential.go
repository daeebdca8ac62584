package network

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
)

var (
	// placeholder matches {{value}}, and Sandbox0's {{ .token }}.
	placeholder = regexp.MustCompile(`\{\{\s*\.?([-\w.]+)\s*\}\}`)
	headerName  = regexp.MustCompile(`^[A-Za-z0-9][-\w]*$`)
	// framingHeaders say where a request goes and where it ends.
	framingHeaders = []string{"host", "content-length", "transfer-encoding", "connection", "upgrade", "te", "trailer"}
)

// CredentialsFor returns the credentials that go to a target. One that names no port is for HTTPS's alone.
func (r *Rules) CredentialsFor(t Target) []apis.Credential {
	var matching []apis.Credential
	for _, credential := range r.network.Credentials {
		d, ok := parseDomain(credential.Domain)
		if ok && isCredentialHeader(credential.Header) && d.hasHost(t.Host) && cmp.Or(d.port, httpsPort) == t.Port {
			matching = append(matching, credential)
		}
	}
	return matching
}

func isCredentialHeader(name string) bool {
	return headerName.MatchString(name) && !slices.Contains(framingHeaders, strings.ToLower(name))
}

// HeaderValue puts a Secret's value into a credential's template. A file's last line break is no part of a token.
func HeaderValue(credential apis.Credential, secret []byte) string {
	value := strings.TrimSpace(string(secret))
	if credential.ValueTemplate == "" {
		return value
	}
	return placeholder.ReplaceAllLiteralString(credential.ValueTemplate, value)
}

// Placeholders returns the names in double braces in a credential's template, each once.
func Placeholders(valueTemplate string) []string {
	var names []string
	for _, match := range placeholder.FindAllStringSubmatch(valueTemplate, -1) {
		names = append(names, match[1])
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// IsValueTemplate reports whether a template is one line, with a place for one value and no other braces.
func IsValueTemplate(text string) bool {
	rest := placeholder.ReplaceAllString(text, "")
	hasControl := strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0x7f })
	return len(Placeholders(text)) == 1 && !strings.Contains(rest, "{{") && !hasControl
}
