// Package policy evaluates Rego: the built-in rules, and the custom rules of a configuration. The two are compiled
// separately, so that no custom rule can redefine what a built-in rule relies on.
package policy

import (
	"context"
	"strconv"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/storage/inmem"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Stage is a point at which rules run, and the last part of their package's name.
type Stage string

// The stages.
const (
	Template  Stage = "template"
	Catalog   Stage = "catalog"
	Admission Stage = "admission"
)

var stages = []Stage{Template, Catalog, Admission}

const defaultMaxPoolSize = 1000

// Set is the compiled rules and their settings. It is safe for concurrent use.
type Set struct {
	custom *customRules
	// store gives the rules the configuration's values, as data.values.
	store storage.Store
	// severity maps a rule's name to "deny", "warn" or "off".
	severity map[string]string
	// strict turns every warning into an error.
	strict bool
	// MaxPoolSize is the maximum number of members for one template, or for one team.
	MaxPoolSize int
	// ctx stops the rules when it ends.
	ctx context.Context
}

// WithContext returns a set whose rules stop, and deny, when a context ends.
func (s *Set) WithContext(ctx context.Context) *Set {
	bound := *s
	bound.ctx = ctx
	return &bound
}

// Compile prepares the custom rules. The set is usable even if they have mistakes, so that lint can go on.
func Compile(sources []document.Source, values *config.Values) (*Set, finding.List) {
	settings := manifest.Map(values.Data, "policy")
	data := manifest.Object{"values": values.Data}
	custom, findings := compileCustom(sources)
	set := &Set{
		custom:      custom,
		store:       inmem.NewFromObjectWithOpts(data, inmem.OptReturnASTValuesOnRead(true)),
		severity:    manifest.Strings(settings, "severity"),
		strict:      settings["strict"] == true,
		MaxPoolSize: maxPoolSize(settings),
		ctx:         context.Background(),
	}
	return set, append(findings, checkMaximums(settings).Locate(values.Locate)...)
}

// maxPoolSize reads the setting through JSON, since a values file gives a float and --set gives an integer.
func maxPoolSize(settings manifest.Object) int {
	size, err := strconv.Atoi(string(manifest.JSON(settings["maxPoolSize"])))
	if err != nil {
		return defaultMaxPoolSize
	}
	return size
}

// checkMaximums refuses a maximum that does not parse, since no sandbox would ever be found above it.
func checkMaximums(settings manifest.Object) finding.List {
	var findings finding.List
	for _, key := range []string{"maxCPU", "maxMemory"} {
		text, isText := settings[key].(string)
		if !isText {
			continue
		}
		if quantity, ok := manifest.ParseQuantity(text); ok && quantity.Sign() > 0 {
			continue
		}
		f := finding.Errorf("quantity", "policy.%s: %s is not a quantity above 0", key, finding.Quote(text)).
			On("policy", key).
			Hintf("write CPU as 500m or 2, and memory as 512Mi or 2Gi")
		findings = append(findings, f)
	}
	return findings
}

// BuiltIn runs a stage's built-in rules on plain data.
func (s *Set) BuiltIn(stage Stage, input any) finding.List {
	return s.run(builtInQueries[stage](), input)
}

// HasCustom reports whether a stage has custom rules. If it has none, the caller need not build their input.
func (s *Set) HasCustom(stage Stage) bool { return s.custom.queries[stage] != nil }

// Custom runs a stage's custom rules on plain data.
func (s *Set) Custom(stage Stage, input any) finding.List {
	if !s.HasCustom(stage) {
		return nil
	}
	return s.run(s.custom.queries[stage], input)
}

// run evaluates a query. A rule that cannot be evaluated denies, and no setting changes that.
func (s *Set) run(q *query, input any) finding.List {
	if s.ctx.Err() != nil {
		return finding.Abandoned().List()
	}
	value, err := ast.InterfaceToValue(input)
	if err != nil {
		return s.custom.evalFailure(err).List()
	}
	findings, err := q.eval(s.ctx, s.store, value)
	if err != nil && s.ctx.Err() != nil {
		return finding.Abandoned().List()
	}
	if err != nil {
		return s.custom.evalFailure(err).List()
	}
	return s.ApplySeverity(findings)
}

// ApplySeverity gives findings the severity that the values ask for, and drops those whose rule is off.
func (s *Set) ApplySeverity(findings finding.List) finding.List {
	var kept finding.List
	for _, f := range findings {
		setting, isSet := s.severity[f.Rule]
		switch {
		case setting == "deny":
			f.Severity = finding.Error
		case setting == "warn":
			f.Severity = finding.Warning
		case isSet:
			// The setting is "off", which YAML may have read as false.
			continue
		}
		if s.strict {
			f.Severity = finding.Error
		}
		kept = append(kept, f)
	}
	return kept
}
