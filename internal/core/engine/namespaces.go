package engine

import (
	"cmp"
	"slices"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
)

// RuleUnserved is the rule for a namespace in which the server may keep neither pools nor the API's sandboxes.
const RuleUnserved = "namespace-unserved"

// homeNamespace is where the catalogue's pools live, unless a template lists namespaces.
func (e *Engine) homeNamespace() string {
	if e.team == "" {
		return e.options.namespace()
	}
	return cmp.Or(e.Team(e.team).Namespace, e.options.namespace())
}

// poolNamespaces returns where an entry has pools. It leaves out the namespaces that are not served, so that
// withdrawing one from the chart costs the others nothing.
func (e *Engine) poolNamespaces(entry *catalog.Entry) []string {
	names := entry.Pool.Namespaces.Names()
	if names == nil {
		names = []string{e.homeNamespace()}
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return !e.options.serves(name) || entry.Pool.In(name).Capacity() == 0
	})
}

// poolKey names an entry's own pool in a namespace. Members store the key, so it must never change.
func (e *Engine) poolKey(entry *catalog.Entry, namespace string) string {
	unnamed := e.options.namespace()
	if entry.Pool.Namespaces.Names() != nil {
		unnamed = e.options.configuredNamespace() // The template says where its pools are, so nothing is assumed.
	}
	if namespace == unnamed {
		return e.Key(entry)
	}
	return apis.PoolKeyIn(e.Key(entry), namespace)
}

// TeamPoolKey returns the key that the own pool of a team's template has, or would have if it compiled.
func (e *Engine) TeamPoolKey(team, template string) string {
	key := TeamKey(team, template)
	if namespace := e.Team(team).Namespace; namespace != "" && namespace != e.options.namespace() {
		return apis.PoolKeyIn(key, namespace)
	}
	return key
}

// assumesNamespace reports whether it is only assumed where an entry's pools are.
func (e *Engine) assumesNamespace(entry *catalog.Entry) bool {
	return e.options.Namespace == "" && e.options.AssumedNamespace != "" && entry.Pool.Namespaces.Names() == nil
}

// checkPoolNamespaces reports each namespace in an entry's pool.namespaces that is not served.
func (e *Engine) checkPoolNamespaces(entry *catalog.Entry) finding.List {
	field := finding.Path{"pool", "namespaces"}
	namespaces := entry.Pool.Namespaces
	var findings finding.List
	for _, name := range namespaces.Names() {
		step := name
		if namespaces.List != nil {
			step = strconv.Itoa(slices.Index(namespaces.List, name))
		}
		for _, f := range e.options.checkServed(field, name) {
			findings = append(findings, f.On(field.Child(step)...))
		}
	}
	return findings.Locate(entry.Locate).About(entry.Name)
}

// checkHomeNamespace reports that a team's template can have no pool, because the team's namespace is not served.
func (e *Engine) checkHomeNamespace(entry *catalog.Entry) finding.List {
	home := e.homeNamespace()
	if e.options.serves(home) {
		return nil
	}
	return finding.Errorf(RuleUnserved, "the server may not keep a pool in the team's namespace %s", home).
		On("pool").
		Hintf("ask an admin to add it to the chart value poolNamespaces").
		List().
		Locate(entry.Locate).
		About(entry.Name)
}

// checkServed reports that a field names a namespace that is not served.
func (o Options) checkServed(field finding.Path, namespace string) finding.List {
	if o.serves(namespace) {
		return nil
	}
	hint := "add it to the chart value poolNamespaces"
	served := append([]string{o.configuredNamespace()}, o.PoolNamespaces...)
	if nearest, likely := finding.Nearest(namespace, served); likely {
		hint = "did you mean " + finding.Quote(nearest[0]) + "? If not, " + hint
	}
	const message = "%s names the namespace %s, where the server may not make sandboxes"
	return finding.Errorf(RuleUnserved, message, field, finding.Quote(namespace)).Hintf("%s", hint).List()
}
