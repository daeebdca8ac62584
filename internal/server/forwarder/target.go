package forwarder

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
)

// The headers in which E2B's clients name a sandbox.
const (
	headerSandboxID   = "E2b-Sandbox-Id"
	headerSandboxPort = "E2b-Sandbox-Port"
)

// pathPrefix starts agent-sandbox's form of a link, /sandbox/{name}/.
const pathPrefix = "/sandbox/"

// form is the way in which a request names a sandbox.
type form int

const (
	notForwarded form = iota
	byHeader
	// byHost is the only form that gives the sandbox an origin of its own in a browser.
	byHost
	byPath
	// bySignature is a signed link that names no sandbox. The SDKs make those when E2B_SANDBOX_URL is set.
	bySignature
)

// target is what a request asks to reach, as it spells it.
type target struct {
	form form
	// reference is a sandbox's ID or public ID. In the path form, it may also be its name.
	reference string
	// port is empty for the sandbox's own port.
	port string
	// path is the one that the sandbox gets, and prefix is what was cut from its front.
	path, prefix string
}

func targetOf(r *http.Request) target {
	if id := r.Header.Get(headerSandboxID); id != "" {
		return target{form: byHeader, reference: id, port: r.Header.Get(headerSandboxPort), path: r.URL.Path}
	}
	label, _, _ := strings.Cut(strings.ToLower(r.Host), ".")
	port, id, _ := strings.Cut(label, "-")
	if sandbox.IsID(id) {
		return target{form: byHost, reference: id, port: port, path: r.URL.Path}
	}
	if r.URL.Path == apis.EnvdFilesPath {
		return target{form: bySignature, port: strconv.Itoa(apis.EnvdPort), path: r.URL.Path}
	}
	rest, hasPrefix := strings.CutPrefix(r.URL.Path, pathPrefix)
	name, path, _ := strings.Cut(rest, "/")
	if !hasPrefix || name == "" {
		return target{}
	}
	return target{
		form:      byPath,
		reference: name,
		port:      r.Header.Get(headerSandboxPort),
		path:      "/" + path,
		prefix:    pathPrefix + name,
	}
}

// portOr returns the port that the request names, or else the fallback.
func (t target) portOr(fallback int) (int, error) {
	if t.port == "" {
		return fallback, nil
	}
	port, err := strconv.ParseUint(t.port, 10, 16)
	if err != nil || port == 0 {
		return 0, errBadPort
	}
	return int(port), nil
}

// cutPrefix leaves the path that the sandbox gets, escaped as it was sent.
func (t target) cutPrefix(u *url.URL) {
	u.Path = t.path
	u.RawPath = strings.TrimPrefix(u.RawPath, t.prefix)
}
