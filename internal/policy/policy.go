// Package policy evaluates Rego: the built-in rules, and a team's own. The two are compiled apart, so
// that no file of a team can redefine what a built-in rule relies on.
package policy

import (
	"strconv"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/storage/inmem"

	"helm-sandbox/internal/config"
	"helm-sandbox/internal/document"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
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

// Gate is the compiled rules and their settings. It is safe for concurrent use.
type Gate struct {
	team     *team
	store    storage.Store
	severity map[string]string
	strict   bool
	// MaxPoolSize is the most idle members of one template, or of one team.
	MaxPoolSize int
}

// Compile prepares a team's rules. The gate is usable even if they are at fault, so that lint can go on.
func Compile(sources []document.Source, values *config.Values) (*Gate, finding.List) {
	settings := manifest.Map(values.Data, "policy")
	g := &Gate{
		store:    inmem.NewFromObjectWithOpts(manifest.Object{"values": values.Data}, inmem.OptReturnASTValuesOnRead(true)),
		severity: manifest.Strings(settings, "severity"), strict: settings["strict"] == true, MaxPoolSize: 1000,
	}
	if size, err := strconv.Atoi(string(manifest.JSON(settings["maxPoolSize"]))); err == nil {
		g.MaxPoolSize = size
	}
	var findings finding.List
	g.team, findings = compileTeam(sources)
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
func (g *Gate) BuiltIn(stage Stage, input any) finding.List {
	return g.run(builtIn[stage](), input)
}

// HasTeam reports whether the team has rules for a stage, so that their input need not be made otherwise.
func (g *Gate) HasTeam(stage Stage) bool { return g.team.queries[stage] != nil }

// Team runs the team's rules for a stage on plain data.
func (g *Gate) Team(stage Stage, input any) finding.List {
	if !g.HasTeam(stage) {
		return nil
	}
	return g.run(g.team.queries[stage], input)
}

func (g *Gate) run(q *query, input any) finding.List {
	value, err := ast.InterfaceToValue(input)
	var raised finding.List
	if err == nil {
		raised, err = q.eval(g.store, value)
	}
	if err != nil {
		// No setting softens this: a rule that cannot answer has not said yes.
		return g.team.failure(err).List()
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
