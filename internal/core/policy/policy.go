// Package policy evaluates Rego: the built-in rules, and a team's own. The two are compiled apart, so
// that no file of a team can redefine what a built-in rule relies on.
package policy

import (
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

// Set is the compiled rules and their settings. It is safe for concurrent use.
type Set struct {
	custom   *customRules
	store    storage.Store
	severity map[string]string
	strict   bool
	// MaxPoolSize is the most idle members of one template, or of one team.
	MaxPoolSize int
}

// Compile prepares a team's rules. The gate is usable even if they are at fault, so that lint can go on.
func Compile(sources []document.Source, values *config.Values) (*Set, finding.List) {
	settings := manifest.Map(values.Data, "policy")
	g := &Set{
		store:    inmem.NewFromObjectWithOpts(manifest.Object{"values": values.Data}, inmem.OptReturnASTValuesOnRead(true)),
		severity: manifest.Strings(settings, "severity"), strict: settings["strict"] == true, MaxPoolSize: 1000,
	}
	if size, err := strconv.Atoi(string(manifest.JSON(settings["maxPoolSize"]))); err == nil {
		g.MaxPoolSize = size
	}
	var findings finding.List
	g.custom, findings = compileCustom(sources)
	return g, append(findings, checkMaximums(settings).Locate(values.Locate)...)
}

// checkMaximums refuses a maximum that does not parse, since no sandbox would ever be found above it.
func checkMaximums(settings manifest.Object) (findings finding.List) {
	for _, key := range []string{"maxCPU", "maxMemory"} {
		text, isText := settings[key].(string)
		if quantity, ok := manifest.ParseQuantity(text); isText && (!ok || quantity.Sign() <= 0) {
			findings = append(findings, finding.Errorf("quantity", "policy.%s: %s is not a quantity above 0", key, finding.Quote(text)).
				On("policy", key).Hintf("write CPU as 500m or 2, and memory as 512Mi or 2Gi"))
		}
	}
	return findings
}

// BuiltIn runs a stage's built-in rules on plain data.
func (g *Set) BuiltIn(stage Stage, input any) finding.List {
	return g.run(builtIn[stage](), input)
}

// HasCustom reports whether the team has rules for a stage, so that their input need not be made otherwise.
func (g *Set) HasCustom(stage Stage) bool { return g.custom.queries[stage] != nil }

// Custom runs the team's rules for a stage on plain data.
func (g *Set) Custom(stage Stage, input any) finding.List {
	if !g.HasCustom(stage) {
		return nil
	}
	return g.run(g.custom.queries[stage], input)
}

func (g *Set) run(q *query, input any) finding.List {
	value, err := ast.InterfaceToValue(input)
	var raised finding.List
	if err == nil {
		raised, err = q.eval(g.store, value)
	}
	if err != nil {
		// No setting softens this: a rule that cannot answer has not said yes.
		return g.custom.failure(err).List()
	}
	var findings finding.List
	for _, f := range raised {
		switch setting, set := g.severity[f.Rule]; {
		case setting == "deny":
			f.Severity = finding.Error
		case setting == "warn":
			f.Severity = finding.Warning
		case set: // off, which YAML may have read as false
			continue
		}
		if g.strict {
			f.Severity = finding.Error
		}
		findings = append(findings, f)
	}
	return findings
}
