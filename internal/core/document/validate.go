package document

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/schemas"
)

// defaultHint is for a value that neither its schema nor a parent's describes.
const defaultHint = "see docs/configuration.md"

// Validate checks data against a schema and says what is wrong in plain words. It deletes the fields
// at fault from the data. Messages call the data by the path given.
func Validate(schema *schemas.Schema, value any, name ...string) finding.List {
	if schema == nil {
		return nil
	}
	err := schema.Validate(value)
	if err == nil {
		return nil
	}
	invalid, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok {
		return finding.Errorf(RuleWrongValue, "cannot check it: %v", err).List()
	}
	root := &violations{}
	root.add(invalid)
	r := reporter{name: name}
	r.report(root, value, field{schema: schema, hint: cmp.Or(schema.Description, defaultHint)})
	return r.findings
}

// field is a place in the data, with what the schema says about it.
type field struct {
	path   finding.Path
	schema *schemas.Schema
	// hint is the field's description, or else its nearest parent's.
	hint string
}

func (f field) item(index string) field { return f.child(index, f.schema.Items) }

func (f field) property(key string) field {
	return f.child(key, cmp.Or(f.schema.Properties[key], f.schema.Others.Schema))
}

func (f field) child(step string, schema *schemas.Schema) field {
	if schema == nil {
		schema = &schemas.Schema{}
	}
	return field{path: f.path.Child(step), schema: schema, hint: cmp.Or(schema.Description, f.hint)}
}

// reporter turns violations into findings, in an order that depends only on the data.
type reporter struct {
	name     finding.Path
	findings finding.List
}

// report adds the findings about a value and its parts, and returns whether the value may stay in the data.
func (r *reporter) report(v *violations, value any, at field) bool {
	if v.own != nil {
		rule, problem := explain(v.own, value)
		subject := cmp.Or(r.name.Child(at.path...).String(), "this")
		r.add(finding.Errorf(rule, "%s %s", subject, problem).Hintf("%s", at.hint), at.path)
		return false
	}
	switch value := value.(type) {
	case []any:
		return r.reportList(v, value, at)
	case map[string]any:
		r.reportMap(v, value, at)
	}
	return true
}

// reportList gives up the whole list if one item cannot stay, since the other items must keep their indexes.
func (r *reporter) reportList(v *violations, list []any, at field) bool {
	keep := true
	for i, item := range list {
		index := strconv.Itoa(i)
		child := v.children[index]
		if child == nil {
			continue
		}
		keepItem := r.report(child, item, at.item(index))
		keep = keep && keepItem
	}
	return keep
}

func (r *reporter) reportMap(v *violations, object map[string]any, at field) {
	name := r.name.Child(at.path...)
	for _, key := range v.missingKeys {
		missing := at.property(key)
		f := finding.Errorf(RuleMissingKey, "%s is missing", name.Child(key))
		r.add(f.Hintf("add it. %s", missing.schema.Description), missing.path)
	}
	for _, key := range slices.Sorted(maps.Keys(v.children)) {
		child := v.children[key]
		if child.unknown {
			r.add(unknownKey(name, key, at.schema), at.path.Child(key))
			delete(object, key)
			continue
		}
		keep := r.report(child, object[key], at.property(key))
		if !keep {
			delete(object, key)
		}
	}
}

func (r *reporter) add(f finding.Finding, path finding.Path) {
	r.findings = append(r.findings, f.On(path...))
}
