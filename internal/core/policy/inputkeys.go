package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/usage"
)

// RuleUnknownInput is the rule for a custom rule that reads a key which its input never has.
const RuleUnknownInput = "rego-input"

// InputKeys maps each key of an input to the keys that its value can have. Nil stands for any keys.
type InputKeys map[string][]string

// CheckInput warns where a stage's rules read a key that its input never has.
func (s *Set) CheckInput(stage Stage, keys InputKeys) finding.List {
	if s.custom.replacesInput() {
		return nil
	}
	var findings finding.List
	for _, module := range s.custom.compiled {
		if own, _ := stageOf(module); own != stage {
			continue
		}
		for _, rule := range module.Rules {
			for _, ref := range inputReads(rule) {
				findings = append(findings, s.custom.checkRead(rule, ref, keys)...)
			}
		}
	}
	// A key is met again wherever a variable that holds it is used.
	return slices.CompactFunc(findings.Sorted(), func(a, b finding.Finding) bool {
		return a.Position == b.Position && a.Message == b.Message
	})
}

func (c *customRules) checkRead(rule *ast.Rule, ref ast.Ref, keys InputKeys) finding.List {
	known := slices.Sorted(maps.Keys(keys))
	for i, step := range ref[1:] {
		text, isLiteral := step.Value.(ast.String)
		if !isLiteral || known == nil || i > 1 {
			break
		}
		key := string(text)
		if slices.Contains(known, key) {
			known = keys[key]
			continue
		}
		f := finding.Warnf(RuleUnknownInput, "%s never has the key %s", ref[:i+1], finding.Quote(key)).
			At(c.position(cmp.Or(step.Location, rule.Location)))
		f.Hint = finding.Suggest(cmp.Or(usage.NearMiss(key, known), key), known)
		return f.List()
	}
	return nil
}

// replacesInput reports whether a rule uses "with input", after which the input may have any key.
func (c *customRules) replacesInput() bool {
	replaces := false
	for _, module := range c.compiled {
		ast.WalkWiths(module, func(with *ast.With) bool {
			target, _ := with.Target.Value.(ast.Ref)
			replaces = replaces || target.HasPrefix(ast.InputRootRef)
			return replaces
		})
	}
	return replaces
}

// aliases maps the variables of a compiled rule to the parts of the input that they hold.
type aliases map[ast.Var]ast.Ref

// resolve returns the part of the input that a value stands for, or nil.
func (a aliases) resolve(value ast.Value) ast.Ref {
	switch v := value.(type) {
	case ast.Var:
		return a[v]
	case ast.Ref:
		if v.HasPrefix(ast.InputRootRef) {
			return v
		}
		if start := a.resolve(v[0].Value); start != nil {
			return start.Concat(v[1:])
		}
	}
	return nil
}

// inputReads returns what a compiled rule reads of the input: directly, through a variable, or with object.get.
func inputReads(rule *ast.Rule) []ast.Ref {
	held := aliases{}
	var reads []ast.Ref
	ast.WalkExprs(rule, func(expr *ast.Expr) bool {
		if expr.IsEquality() {
			// Only a variable that the compiler named is sure to mean one thing in the whole rule.
			name, isVar := expr.Operand(0).Value.(ast.Var)
			if isVar && name.IsGenerated() && held[name] == nil {
				held[name] = held.resolve(expr.Operand(1).Value)
			}
		}
		if expr.IsCall() && expr.Operator().Equal(ast.ObjectGet.Ref()) {
			reads = append(reads, readOfGet(held.resolve(expr.Operand(0).Value), expr.Operand(1)))
		}
		return false
	})
	ast.WalkRefs(rule, func(ref ast.Ref) bool {
		reads = append(reads, held.resolve(ref))
		return false
	})
	return slices.DeleteFunc(reads, func(ref ast.Ref) bool { return ref == nil })
}

// readOfGet returns what object.get reads. Its key may be a list of keys.
func readOfGet(object ast.Ref, key *ast.Term) ast.Ref {
	if object == nil {
		return nil
	}
	return object.Concat(items(key))
}
