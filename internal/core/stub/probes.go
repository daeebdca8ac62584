package stub

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// keepOwnProbes lets a stub's startup or liveness probe replace one that was redirected to sandbox-init. Merged, the
// two would have two handlers, or one with the wrong path. Each argument is a ReplicaSet's spec.
func keepOwnProbes(merged, rendered, own manifest.Object) {
	renderedMain := manifest.MainContainer(manifest.Map(rendered, "template", "spec"))
	mainOf := func(spec manifest.Object) manifest.Object {
		return manifest.Named(manifest.Items(spec, "template", "spec", "containers"), manifest.Text(renderedMain, "name"))
	}
	for _, field := range []string{"startupProbe", "livenessProbe"} {
		isRedirected := manifest.Get(renderedMain, field, "httpGet", "port") == int64(apis.InitReadyPort)
		ownProbe, mergedProbe := manifest.Map(mainOf(own), field), manifest.Map(mainOf(merged), field)
		switch {
		case !isRedirected || mergedProbe == nil:
		case manifest.Get(ownProbe, "httpGet", "port") != nil:
			mergedProbe["httpGet"] = ownProbe["httpGet"]
		case ownProbe["exec"] != nil || ownProbe["tcpSocket"] != nil || ownProbe["grpc"] != nil:
			delete(mergedProbe, "httpGet")
		}
	}
}
