package team

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/usage"
	"helm-sandbox/schemas"
)

// Key is the key of the values that holds the teams' settings.
const Key = "teams"

// Rule is the rule of every finding about those settings.
const Rule = "team-settings"

const (
	namespaceKey = "namespace"
	quotaKey     = "quota"
	// unlimitedWord lifts a limit that Everyone or the defaults set.
	unlimitedWord = "unlimited"
	unlimited     = -1
)

func entrySchema() *schemas.Schema { return schemas.Values().Properties[Key].Others.Schema }

func quotaSchema() *schemas.Schema { return entrySchema().Properties[quotaKey] }

// Source is the value of Key, and what is known of it.
type Source struct {
	Value any
	// Shared is set if sandbox.yaml or a rule may read the value. An earlier release left the key to them, so what is
	// not a setting may be their data.
	Shared bool
	// HasPoolNamespaces is set if the server has further namespaces to give to teams.
	HasPoolNamespaces bool
	// Locate and LocateKey find a value and its key, by a path that starts with Key.
	Locate, LocateKey func(finding.Path) finding.Position
	// CheckNamespace, if set, says why the server cannot use the namespace that a field names.
	CheckNamespace func(field finding.Path, name string) finding.List
}

// Read returns the settings that are valid, and what is wrong with the rest.
func Read(source Source) (*Table, finding.List) {
	if !holdsSettings(source.Value) {
		return newTable(nil), checkMisshapen(source)
	}
	r := reader{Source: source}
	teams, _ := source.Value.(manifest.Object)
	entries := make(map[string]Settings, len(teams))
	for _, name := range manifest.Keys(teams) {
		entries[name] = r.entry(teams[name], finding.Path{Key, name})
	}
	return newTable(entries), r.findings
}

// checkMisshapen warns of a value that has no setting and that nothing else reads. It is no error, because an earlier
// release accepted any value under Key.
func checkMisshapen(source Source) finding.List {
	teams, isMap := source.Value.(manifest.Object)
	if source.Shared || source.Value == nil || (isMap && len(teams) == 0) {
		return nil
	}
	f := finding.Errorf(Rule, "%s holds no setting, so no team has a namespace or a quota of its own", Key)
	f.Severity = finding.Warning
	return f.On(Key).At(source.Locate(finding.Path{Key})).
		Hintf("give each team a map, as in teams: {blue: {namespace: team-blue, quota: {sandboxes: 50}}}").List()
}

// holdsSettings reports whether a value looks meant as the teams' settings, however many mistakes it has.
func holdsSettings(value any) bool {
	teams, _ := value.(manifest.Object)
	for _, entry := range teams {
		fields, _ := entry.(manifest.Object)
		for key := range fields {
			if nearest(key, entrySchema()) != "" || nearest(key, quotaSchema()) != "" {
				return true
			}
		}
	}
	return false
}

// nearest returns the property that a key is, or was likely meant to be, or "".
func nearest(key string, schema *schemas.Schema) string {
	if schema.Properties[key] != nil {
		return key
	}
	return usage.NearMiss(key, propertyNames(schema))
}

// ValuesRead returns what the server reads of the values. It names Key only if the values mean it as the settings,
// so that an author's own data is still reported if nothing reads it.
func ValuesRead(values manifest.Object) *usage.Tree {
	tree := &usage.Tree{}
	for key, value := range values {
		isKey := key == Key || usage.NearMiss(key, []string{Key}) != ""
		if isKey && holdsSettings(value) {
			tree.Field(Key).ReadWhole()
		}
	}
	return tree
}

func propertyNames(schema *schemas.Schema) []string {
	return slices.Sorted(maps.Keys(schema.Properties))
}

// reader collects what is wrong with the settings.
type reader struct {
	Source
	findings finding.List
}

// report adds a finding. It is only a warning if the value may be the author's own data.
func (r *reader) report(f finding.Finding) {
	if r.Shared {
		f.Severity = finding.Warning
	}
	r.findings = append(r.findings, f)
}

func (r *reader) wrongValue(path finding.Path, value any, expected, hint string) {
	f := finding.Errorf(Rule, "%s must be %s, not %s", path, expected, describe(value))
	r.report(f.On(path...).At(r.Locate(path)).Hintf("%s", hint))
}

func (r *reader) unknownKey(path finding.Path, hint string) {
	f := finding.Errorf(Rule, "unknown key %s", finding.Quote(path.String()))
	r.report(f.On(path...).At(r.LocateKey(path)).Hintf("%s", hint))
}

// fields yields a map's keys in order, each with the name of the property that it means, or "".
func (r *reader) fields(
	object manifest.Object, path finding.Path, schema *schemas.Schema, yield func(key, name string),
) {
	seen := map[string]bool{}
	for _, key := range manifest.Keys(object) {
		name, property := document.Property(schema, key)
		switch {
		case property == nil:
			yield(key, "")
		case seen[name]:
			f := finding.Errorf(Rule, "%s is set twice, in different letter cases", path.Child(name))
			r.report(f.At(r.LocateKey(path.Child(key))).Hintf("keep one"))
		default:
			seen[name] = true
			yield(key, name)
		}
	}
}

func (r *reader) entry(value any, path finding.Path) Settings {
	var settings Settings
	object, isMap := value.(manifest.Object)
	if !isMap && !r.Shared {
		r.wrongValue(path, value, "a map", entrySchema().Description)
	}
	r.fields(object, path, entrySchema(), func(key, name string) {
		switch name {
		case namespaceKey:
			settings.Namespace = r.namespace(object[key], path.Child(key))
		case quotaKey:
			settings.Quota = r.quota(object[key], path.Child(key))
		default:
			r.unknownEntryKey(path, key)
		}
	})
	return settings
}

func (r *reader) unknownEntryKey(entry finding.Path, key string) {
	isMisspelt := nearest(key, entrySchema()) != ""
	if r.Shared && !isMisspelt {
		return
	}
	hint := finding.Suggest(key, propertyNames(entrySchema()))
	if meant := nearest(key, quotaSchema()); meant != "" && !isMisspelt {
		hint = fmt.Sprintf("write it as %s", finding.Path{Key, "TEAM", quotaKey, meant})
	}
	r.unknownKey(entry.Child(key), hint)
}

func (r *reader) namespace(value any, path finding.Path) string {
	name, isScalar := scalarText(value)
	if isScalar && (name == "" || validation.IsDNS1123Label(name) == nil) {
		r.checkNamespace(name, path)
		if r.Shared && !r.HasPoolNamespaces {
			return "" // As a setting it could name only the default namespace, so it is the author's data.
		}
		return name
	}
	if !r.Shared {
		r.wrongValue(path, value, "a namespace's name", "use at most 63 lower-case letters, digits and '-'")
	}
	return ""
}

// checkNamespace leaves the setting in force, since a team must never fall back on a namespace that it shares.
func (r *reader) checkNamespace(name string, path finding.Path) {
	if name == "" || r.CheckNamespace == nil {
		return
	}
	for _, f := range r.CheckNamespace(path, name) {
		r.report(f.On(path...).At(r.Locate(path)))
	}
}

func (r *reader) quota(value any, path finding.Path) Quota {
	object, isMap := value.(manifest.Object)
	if !isMap && !r.Shared {
		r.wrongValue(path, value, "a map", quotaSchema().Description)
	}
	quota := Quota{}
	r.fields(object, path, quotaSchema(), func(key, name string) {
		if name == "" {
			r.unknownQuotaKey(path, key)
			return
		}
		limit, isValid := parseLimit(Resource(name), object[key])
		if !isValid {
			r.wrongValue(path.Child(key), object[key], expectedLimit(Resource(name)),
				quotaSchema().Properties[name].Description+" Write "+unlimitedWord+" for no limit.")
			return
		}
		quota[Resource(name)] = limit
	})
	return quota
}

func (r *reader) unknownQuotaKey(quota finding.Path, key string) {
	if r.Shared && nearest(key, quotaSchema()) == "" {
		return
	}
	r.unknownKey(quota.Child(key), finding.Suggest(key, propertyNames(quotaSchema())))
}

func parseLimit(r Resource, value any) (limit int64, isValid bool) {
	text, _ := scalarText(value)
	if strings.EqualFold(text, unlimitedWord) {
		return unlimited, true
	}
	quantity, isValid := manifest.ParseQuantity(text)
	if !isValid || quantity.Sign() < 0 {
		return 0, false
	}
	limit = r.Amount(quantity)
	// Kubernetes reads "512m" as about half a byte, and nobody means that.
	isFraction := r != CPU && quantity.Cmp(*resource.NewQuantity(limit, resource.DecimalSI)) < 0
	if isFraction && (!r.isSize() || !strings.HasSuffix(text, "i")) {
		return 0, false
	}
	// Nor does anybody mean 32 bytes by "32".
	if r == Memory && limit > 0 && limit < 1<<20 {
		return 0, false
	}
	return limit, true
}

func expectedLimit(r Resource) string {
	switch {
	case r == CPU:
		return "a number of cores, such as 40 or 500m"
	case r.isSize():
		return "a size, such as 512Mi or 80Gi"
	}
	return "a whole number, 0 or more"
}

// scalarText returns text or a number as text.
func scalarText(value any) (text string, isScalar bool) {
	switch v := value.(type) {
	case string:
		return strings.TrimSpace(v), true
	case int64:
		return strconv.FormatInt(v, 10), true
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), true
	}
	return "", false
}

func describe(value any) string {
	if text, isScalar := scalarText(value); isScalar {
		return finding.Quote(text)
	}
	switch value.(type) {
	case manifest.Object:
		return "a map"
	case []any:
		return "a list"
	}
	return fmt.Sprint(value)
}
