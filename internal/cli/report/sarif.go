package report

import (
	"io"
	"net/url"
	"path/filepath"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/version"
)

// SARIF writes a log of version 2.1.0, for code scanning.
func SARIF(w io.Writer, findings finding.List) error {
	type object = manifest.Object
	rules, results, seen := []object{}, []object{}, map[string]bool{}
	for _, f := range findings {
		if !seen[f.Rule] {
			rules, seen[f.Rule] = append(rules, object{"id": f.Rule}), true
		}
		result := object{"ruleId": f.Rule, "level": f.Severity, "message": object{"text": withHint(f)}}
		if f.File != "" {
			uri := url.URL{Path: filepath.ToSlash(f.File)}
			if filepath.IsAbs(f.File) {
				uri.Scheme = "file"
			}
			location := object{"artifactLocation": object{"uri": uri.String()}}
			if f.Line > 0 {
				location["region"] = object{"startLine": f.Line, "startColumn": max(1, f.Column)}
			}
			result["locations"] = []object{{"physicalLocation": location}}
		}
		results = append(results, result)
	}
	return Indented(w, object{
		"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0",
		"runs": []object{{
			"tool":       object{"driver": object{"name": "helm-sandbox", "version": version.Number, "rules": rules}},
			"columnKind": "unicodeCodePoints", "results": results,
		}},
	})
}
