package stub

import (
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/schemas"
)

// parseRequest reads a request from a stub's annotations.
func parseRequest(annotations map[string]string) (sandbox.Request, finding.List) {
	if findings := checkRequestAnnotations(annotations); findings != nil {
		return sandbox.Request{}, findings
	}
	args, argsFindings := readList(annotations, apis.RequestArgs)
	env, envFindings := readMap(annotations, apis.RequestEnv)
	metadata, metadataFindings := readMap(annotations, apis.RequestMetadata)
	request := sandbox.Request{
		Prefix:   apis.RequestPrefix,
		Template: annotations[apis.RequestTemplate],
		Image:    annotations[apis.RequestImage],
		User:     annotations[apis.RequestUser],
		Cmd:      annotations[apis.RequestCmd],
		Args:     args,
		Env:      env,
		Metadata: metadata,
		Port:     annotations[apis.RequestPort],
		Timeout:  annotations[apis.RequestTimeout],
		Envd:     apis.EnvdMode(annotations[apis.RequestEnvd]),
		Cold:     annotations[apis.RequestPrewarm] == "none",

		IdleTimeout: annotations[apis.RequestIdleTimeout],
		OnTimeout:   apis.OnTimeout(annotations[apis.RequestOnTimeout]),
		Resources: apis.Resources{
			CPU:         annotations[apis.RequestCPU],
			Memory:      annotations[apis.RequestMemory],
			CPULimit:    annotations[apis.RequestCPULimit],
			MemoryLimit: annotations[apis.RequestMemoryLimit],
		},
	}
	request.Checkpoint = strings.TrimSpace(annotations[apis.RequestCheckpoint])
	return request, slices.Concat(argsFindings, envFindings, metadataFindings)
}

// checkRequestAnnotations holds the annotations to the size limit and to the stub's schema.
func checkRequestAnnotations(annotations map[string]string) finding.List {
	size := 0
	for key, value := range annotations {
		size += len(key) + len(value)
	}
	if size > finding.MaxRequestSize {
		return sandbox.TooLarge().On(annotationsPath...).List()
	}

	var findings finding.List
	known := make(manifest.Object, len(annotations))
	for key, value := range annotations {
		if schemas.Stub().Properties[key] == nil {
			findings = append(findings, unknownAnnotation(key))
			continue
		}
		known[key] = value
	}
	for _, f := range document.Validate(schemas.Stub(), known) {
		findings = append(findings, f.On(annotationPath(f.Path[0])...))
	}
	return findings.Sorted()
}

func unknownAnnotation(key string) finding.Finding {
	// The prefix is left out of the comparison, where it would make all names look alike.
	var fields []string
	for name := range schemas.Stub().Properties {
		fields = append(fields, strings.TrimPrefix(name, apis.RequestPrefix))
	}
	nearest, _ := finding.Nearest(key[len(apis.RequestPrefix):], fields)
	return finding.Errorf("unknown-key", "unknown annotation %s", finding.Quote(key)).
		On(annotationPath(key)...).
		Hintf("did you mean %q?", apis.RequestPrefix+nearest[0])
}

// pointAtAnnotations points the findings about a request's fields at the places in the stub that hold them.
func pointAtAnnotations(findings finding.List) finding.List {
	for i, f := range findings {
		if len(f.Path) != 2 {
			continue
		}
		if field := f.Path[1]; slices.Equal(f.Path, sandbox.Path(field)) {
			findings[i].Path = pathOfRequestField(field)
		}
	}
	return findings
}

func pathOfRequestField(field string) finding.Path {
	if field == "name" || field == "namespace" {
		return finding.Path{"metadata", field}
	}
	return annotationPath(apis.RequestPrefix + field)
}
