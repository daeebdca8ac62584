package config

import (
	"slices"

	"go.yaml.in/yaml/v3"
	"helm.sh/helm/v3/pkg/strvals"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/schemas"
)

// Values is the merged values, as Helm would give them to a chart.
type Values struct {
	Data manifest.Object
	docs []*document.Document
}

// ReadValues merges the values files, --set and --set-string, in Helm's order.
func (c Config) ReadValues() (*Values, finding.List) {
	v := &Values{Data: manifest.Object{}}
	var findings finding.List
	for _, src := range c.Values {
		findings = append(findings, v.addFile(src)...)
	}
	findings = append(findings, v.addFlags("--set", c.Set, strvals.ParseInto)...)
	findings = append(findings, v.addFlags("--set-string", c.SetString, strvals.ParseIntoString)...)
	dropNulls(v.Data)
	if len(v.Data) == 0 || findings.Failed() {
		return v, findings
	}
	return v, append(findings, v.validate()...)
}

// validate leaves the teams' settings to their own package, since an earlier release left that key to the author.
func (v *Values) validate() finding.List {
	teams, hasTeams := v.Data[team.Key]
	delete(v.Data, team.Key)
	invalid := document.Validate(schemas.Values(), v.Data)
	if hasTeams {
		v.Data[team.Key] = teams
	}
	return invalid.Locate(v.Locate)
}

func (v *Values) addFlags(flag string, arguments []string, parseInto func(string, manifest.Object) error) finding.List {
	var findings finding.List
	for _, argument := range arguments {
		if err := parseInto(argument, v.Data); err != nil {
			findings = append(findings, finding.Errorf("values", "%s %s: %v", flag, finding.Quote(argument), err).
				Hintf(`write key=value, and a comma inside a value as \,`))
		}
	}
	return findings
}

func (v *Values) addFile(src document.Source) finding.List {
	doc, findings := document.Read(src)
	if findings != nil || doc.Root == nil {
		return findings
	}
	if doc.Root.Kind != yaml.MappingNode {
		return finding.Errorf(document.RuleWrongType, "the values must be a map").At(doc.Of(doc.Root)).
			Hintf("write lines of 'key: value'").List()
	}
	v.docs = append(v.docs, doc)
	value, findings := doc.Value(doc.Root)
	data, _ := asHelmReads(value).(manifest.Object)
	// The keys that we know are read as leniently as a catalogue's; the rest are the author's alone.
	for key, node := range document.Pairs(doc.Root) {
		name, schema := document.Property(schemas.Values(), key.Value)
		if schema == nil || name == team.Key || document.IsNull(node) {
			continue
		}
		known, problems := doc.Conform(node, schema, name)
		if problems != nil {
			findings = append(findings, problems...)
			delete(data, name)
			continue
		}
		data[name] = asHelmReads(known)
	}
	v.Data = merge(v.Data, data)
	return findings.Sorted()
}

// asHelmReads makes every number a float64, which is what a chart gets from a values file.
func asHelmReads(value any) any {
	switch v := value.(type) {
	case int64:
		return float64(v)
	case []any:
		for i := range v {
			v[i] = asHelmReads(v[i])
		}
	case manifest.Object:
		for key := range v {
			v[key] = asHelmReads(v[key])
		}
	}
	return value
}

// merge lays one map over another, in place. Maps merge, and anything else replaces.
func merge(base, over manifest.Object) manifest.Object {
	for key, value := range over {
		inner, isMap := value.(manifest.Object)
		if existing, wasMap := base[key].(manifest.Object); isMap && wasMap {
			value = merge(existing, inner)
		}
		base[key] = value
	}
	return base
}

// dropNulls lets null remove a key, as in Helm.
func dropNulls(values manifest.Object) {
	for key, value := range values {
		switch value := value.(type) {
		case nil:
			delete(values, key)
		case manifest.Object:
			dropNulls(value)
		}
	}
}

// Locate returns the position of a value in the last file that sets it, or none if a flag did.
func (v *Values) Locate(path finding.Path) finding.Position {
	doc, _, _ := v.find(path)
	if doc == nil {
		return finding.Position{}
	}
	return doc.Locate(path)
}

// LocateKey is Locate for a finding about a key, and not about its value.
func (v *Values) LocateKey(path finding.Path) finding.Position {
	doc, key, _ := v.find(path)
	if key == nil {
		return v.Locate(path)
	}
	return doc.Of(key)
}

// HoldsAnchor reports whether a value has a YAML anchor in it, so that its file may use it elsewhere.
func (v *Values) HoldsAnchor(path finding.Path) bool {
	_, _, value := v.find(path)
	return value != nil && holdsAnchor(value)
}

func holdsAnchor(node *yaml.Node) bool {
	return node.Anchor != "" || slices.ContainsFunc(node.Content, holdsAnchor)
}

// find returns the last file that sets a value, and the nodes there. All are nil if no file does.
func (v *Values) find(path finding.Path) (doc *document.Document, key, value *yaml.Node) {
	for _, doc := range slices.Backward(v.docs) {
		value = doc.Root
		for _, step := range path {
			key, value = document.Child(value, step)
		}
		if value != nil {
			return doc, key, value
		}
	}
	return nil, nil, nil
}
