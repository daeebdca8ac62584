package stub

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
)

// probeHandlers are the fields of which a probe has just one.
var probeHandlers = []string{"exec", "httpGet", "tcpSocket", "grpc"}

// withOriginalProbes returns the rendered ReplicaSet onto which a stub is merged. sandbox-init knows only the
// template's startup and liveness probes, so one whose handler or timeout the stub changes goes back to the kubelet.
func withOriginalProbes(rendered, object manifest.Object) manifest.Object {
	name := manifest.Text(manifest.MainContainer(manifest.PodSpec(rendered)), "name")
	mainOf := func(rs manifest.Object) manifest.Object {
		return manifest.Named(manifest.Items(manifest.PodSpec(rs), "containers"), name)
	}
	for _, field := range []string{"startupProbe", "livenessProbe"} {
		own := manifest.Map(mainOf(object), field)
		if !isRedirected(manifest.Map(mainOf(rendered), field)) || isRedirected(own) || !changesCheck(own) {
			continue
		}
		rendered = manifest.Copy(rendered)
		engine.UndoRedirect(mainOf(rendered), field)
		for _, handler := range probeHandlers {
			if hasHandler(own) && own[handler] == nil {
				delete(manifest.Map(mainOf(rendered), field), handler)
			}
			// The API server writes a port of 0 where the stub has none.
			if manifest.Get(own, handler, "port") == int64(0) {
				delete(manifest.Map(own, handler), "port")
			}
		}
	}
	return rendered
}

func isRedirected(probe manifest.Object) bool {
	return manifest.Get(probe, "httpGet", "port") == int64(apis.InitReadyPort)
}

// changesCheck reports whether a stub's probe sets more than when it runs. A timeout of 1 is the API server's default.
func changesCheck(probe manifest.Object) bool {
	timeout := probe["timeoutSeconds"]
	return hasHandler(probe) || timeout != nil && timeout != int64(1)
}

func hasHandler(probe manifest.Object) bool {
	return slices.ContainsFunc(probeHandlers, func(handler string) bool { return probe[handler] != nil })
}
