package usage

import (
	"maps"
	"slices"
	"strconv"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/schemas"
)

// The rules of this package's findings.
const (
	RuleMisspelt = "misspelt-value"
	RuleUnused   = "unused-value"
)

// policyKey holds the settings that the program itself reads. Their schema refuses unknown keys.
const policyKey = "policy"

// initKey holds the settings of the init container, which the program reads too.
const initKey = "sandboxInit"

// teamsKey is in the schema, but may also hold an author's own data. So it is known only if a tree names it.
const teamsKey = "teams"

// Check warns of each key of the values that none of the trees reads. A finding's Path is that key's.
func Check(values manifest.Object, trees ...*Tree) finding.List {
	settings := &Tree{}
	settings.Field(policyKey).ReadWhole()
	settings.Field(initKey).ReadWhole()
	all := append(readers{settings}, trees...)

	var findings finding.List
	for _, key := range manifest.Keys(values) {
		findings = append(findings, checkTopLevel(values, key, all)...)
	}
	return findings
}

// checkTopLevel knows more than checkKey does, since the schema names the usual keys of this level.
func checkTopLevel(values manifest.Object, key string, r readers) finding.List {
	path := finding.Path{key}
	name, schema := document.Property(schemas.Values(), key)
	if name != key && name != teamsKey && values[name] != nil {
		return nil // A file's key in another letter case is also stored under its usual name, and checked there.
	}
	isNamed := slices.Contains(r.names(), key)
	isKnown := schema != nil && name == key
	if !isNamed && !isKnown {
		// These are reported even if sandbox.yaml passes all the values on, because a setting is lost all the same.
		if findings := checkLostSetting(values, key, r); findings != nil {
			return findings
		}
	}
	if r.readEverything() {
		return nil
	}
	return checkKey(values[key], path, r)
}

// checkLostSetting reports a top-level key that was meant to be a known one, or to be under policy.
func checkLostSetting(values manifest.Object, key string, r readers) finding.List {
	path := finding.Path{key}
	_, policy := document.Property(schemas.Values(), policyKey)
	if name, setting := document.Property(policy, key); setting != nil {
		return finding.Warnf(RuleMisspelt, "the value %s is no setting here", finding.Quote(key)).
			On(path...).
			Hintf("move it under %s, as %s.%s", policyKey, policyKey, name).
			List()
	}
	known := slices.Collect(maps.Keys(schemas.Values().Properties))
	known = slices.DeleteFunc(known, func(name string) bool { return name == teamsKey })
	known = append(known, r.names()...)
	meant := NearMiss(key, known)
	// Beside the key that it resembles, a key that may be read is more likely one of the author's own.
	isOwn := r.readEverything() && meant != policyKey && values[meant] != nil
	if meant == "" || isOwn {
		return nil
	}
	return misspelt(path, meant)
}

// checkKey checks the value at a path, given the readers of its parent.
func checkKey(value any, path finding.Path, parent readers) finding.List {
	key := path[len(path)-1]
	if r := parent.below(key); r != nil {
		return checkParts(value, path, r)
	}
	if meant := NearMiss(key, parent.names()); meant != "" {
		return misspelt(path, meant)
	}
	return finding.Warnf(RuleUnused, "neither sandbox.yaml nor a rule reads the value %s", finding.Quote(path.String())).
		On(path...).
		Hintf("remove it, or read it in sandbox.yaml").
		List()
}

func checkParts(value any, path finding.Path, r readers) finding.List {
	if r.readEverything() {
		return nil
	}
	var findings finding.List
	switch parts := value.(type) {
	case manifest.Object:
		for _, key := range manifest.Keys(parts) {
			findings = append(findings, checkKey(parts[key], path.Child(key), r)...)
		}
	case []any:
		for i, item := range parts {
			findings = append(findings, checkKey(item, path.Child(strconv.Itoa(i)), r)...)
		}
	}
	return findings
}

func misspelt(path finding.Path, meant string) finding.List {
	return finding.Warnf(RuleMisspelt, "the value %s looks misspelt, and so has no effect", finding.Quote(path.String())).
		On(path...).
		Hintf("did you mean %s?", finding.Quote(meant)).
		List()
}
