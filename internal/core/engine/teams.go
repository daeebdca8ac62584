package engine

import (
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/team"
)

// Team returns a team's namespace and quota: its own entry in the values, over that of "*", over the defaults.
func (e *Engine) Team(name string) team.Settings { return e.teams.Get(name) }

// Teams returns the teams that the values name, in order, and without "*".
func (e *Engine) Teams() []string { return e.teams.Names() }

// readTeams reads the teams' settings from the values.
func (e *Engine) readTeams() (*team.Table, finding.List) {
	value := e.values.Data[team.Key]
	return team.Read(team.Source{
		Value:     value,
		Shared:    value != nil && e.mayReadValue(team.Key),
		Locate:    e.values.Locate,
		LocateKey: e.values.LocateKey,

		CheckNamespace:    e.options.checkServed,
		HasPoolNamespaces: len(e.options.PoolNamespaces) > 0,
	})
}

// mayReadValue reports whether sandbox.yaml or a rule may read a key of the values. One that did not compile may.
func (e *Engine) mayReadValue(key string) bool {
	if e.template == nil {
		return true
	}
	return e.template.ValuesRead().MayRead(key) || e.policies.ValuesRead().MayRead(key)
}
