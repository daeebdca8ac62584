package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/test/harness"
)

var servesTeams = engine.Options{Namespace: "sandboxes", PoolNamespaces: []string{"team-blue", "team-red"}}

// pooled returns a catalogue whose one template has a pool, which is on line 5.
func pooled(pool string) string {
	return "\n- name: web\n  description: A server.\n  image: web:1\n  pool: " + pool + "\n"
}

func onlyPools(e *engine.Engine) []*engine.Pool { return e.Pools(e.Catalog().Entries[0]) }

// describePools gives each pool's key, the namespace of its members, and its bounds.
func describePools(pools []*engine.Pool) string {
	var lines []string
	for _, p := range pools {
		namespace := manifest.Text(p.Sample.Object, "metadata", "namespace")
		lines = append(lines, fmt.Sprintf("%s %s %d-%d", p.Key, namespace, p.MinIdle, p.MaxIdle))
	}
	return strings.Join(lines, ", ")
}

func TestATemplateHasAPoolInEachOfItsNamespaces(t *testing.T) {
	for pool, want := range map[string]string{
		"{size: 2, namespaces: []}": "web sandboxes 2-2",
		"{size: 2}":                 "web sandboxes 2-2",
		"{size: 2, namespaces: [team-red, sandboxes, team-red]}": "web sandboxes 2-2, web@team-red team-red 2-2",
		`{namespaces: {team-blue: "3", team-red: 0}}`:            "web@team-blue team-blue 3-3",
		"{maxIdle: 5, namespaces: {team-blue: 3}}":               "web@team-blue team-blue 3-5",
		"{size: 1, namespaces: [team-blue, withdrawn]}":          "web@team-blue team-blue 1-1",
		"{namespaces: [team-red], subsets: [{name: big, size: 1}]}": "web@team-red team-red 0-0, " +
			"web@team-red/big team-red 1-1",
	} {
		equal(t, describePools(onlyPools(compileConfig(t, configOf(pooled(pool), "", ""), servesTeams))), want)
	}
}

func TestAddingANamespaceKeepsTheMembersInTheDefaultOne(t *testing.T) {
	before := onlyPools(compileConfig(t, configOf(pooled("{size: 2}"), "", ""), engine.Options{}))[0]
	both := pooled("{size: 2, namespaces: [sandboxes, team-red]}")
	after := onlyPools(compileConfig(t, configOf(both, "", ""), servesTeams))[0]
	equal(t, after.Key+" "+after.Revision, before.Key+" "+before.Revision)
}

func TestAMemberServesOnlyItsOwnNamespace(t *testing.T) {
	templates := pooled("{size: 1, namespaces: [team-blue, team-red], subsets: [{name: big, size: 1}]}")
	e := compileConfig(t, configOf(templates, "", ""), servesTeams)
	planIn := func(namespace string) engine.StartPlan {
		return engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "web", Namespace: namespace}))
	}
	red := planIn("team-red").Pools
	equal(t, describePools(red), "web@team-red team-red 1-1, web@team-red/big team-red 1-1")
	equal(t, red[1].Own().Key, "web@team-red")
	equal(t, planIn("sandboxes").Reason,
		"the template has no pool in the namespace sandboxes, and a pod cannot leave its namespace")
}

func TestLintFindsMistakesInAPoolsNamespaces(t *testing.T) {
	for _, c := range []struct{ pool, rule, text string }{
		{"{size: 1, namespaces: [team-red, team-bleu]}", "namespace-unserved", "templates.yaml:5:42"},
		{"{namespaces: {team-bleu: 1}}", "namespace-unserved", `did you mean "team-blue"`},
		{"{namespaces: {green: 1}}", "namespace-unserved", "add it to the chart value poolNamespaces"},
		{"{size: 1, namespaces: team-red}", "wrong-type", "must be a map or a list"},
		{"{namespaces: [{team-red: 1}]}", "wrong-type", "must be text"},
		{"{namespaces: {team-red: -1}}", "wrong-value", "at least 0"},
		{"{size: 1, namespaces: [Team_Red]}", "pool-namespaces", `"Team_Red" is not a namespace's name`},
		{"{namespaces: [team-red]}", "pool-namespaces", "add pool.size"},
		{"{size: 2, namespaces: {team-red: 1}}", "pool-bounds", "pool.size has no effect"},
		{"{size: 600, namespaces: [team-red, team-blue]}", "max-pool-size", "a pool of 1200"},
		{"{namespaces: {team-red: 600, team-blue: 401}}", "max-pool-size", "a pool of 1001"},
	} {
		t.Run(c.pool, func(t *testing.T) {
			_, findings := engine.Load(t.Context(), configOf(pooled(c.pool), "", ""), servesTeams)
			equal(t, rules(findings), "error "+c.rule)
			harness.Contains(t, findings[0].Brief(), c.text)
		})
	}
}

func TestANamespaceThatIsNotServedRefusesASaveButNotALoad(t *testing.T) {
	const values = `teams: {"*": {namespace: everyone}, blue: {namespace: team-blue}, red: {quota: {sandboxes: 1}}}`
	c := configOf(pooled("{size: 1, namespaces: [team-blue, withdrawn]}"), "", values)
	e, findings := engine.LoadStored(t.Context(), c, servesTeams)
	equal(t, rules(findings), "error namespace-unserved, error namespace-unserved")
	harness.Contains(t, findings.Err().Error(), "values.yaml:1:26", `"everyone"`, `"withdrawn"`)
	equal(t, describePools(onlyPools(e)), "web@team-blue team-blue 1-1")
	equal(t, e.Team("red").Namespace, "everyone")

	_, offline := engine.Load(t.Context(), c, engine.Options{})
	equal(t, rules(offline), "")
}

func TestATeamsTemplateHasItsPoolInTheTeamsNamespace(t *testing.T) {
	const values = "teams: {blue: {namespace: team-blue}, green: {namespace: withdrawn}}"
	shared := compileConfig(t, configOf("[]", "", values), servesTeams)
	for _, c := range []struct{ team, pool, pools, rules string }{
		{"blue", `{"size": 1}`, "blue:own@team-blue team-blue 1-1", ""},
		{"red", `{"size": 1}`, "red:own sandboxes 1-1", ""},
		{"green", `{"size": 1}`, "", "error namespace-unserved"},
		{"red", `{"namespaces": {"team-blue": 1}}`, "", "error pool-namespaces"},
	} {
		entry := `{"name": "own", "description": "Own.", "image": "own:1", "pool": ` + c.pool + "}"
		e, findings := shared.With(c.team, []byte(entry))
		harness.Must(t, findings.Err())
		equal(t, describePools(onlyPools(e)), c.pools)
		equal(t, rules(e.Lint()), c.rules)
		for _, pool := range onlyPools(e) {
			equal(t, shared.TeamPoolKey(c.team, "own"), pool.Key)
		}
	}
}
