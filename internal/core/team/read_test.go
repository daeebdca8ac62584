package team_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/team"
)

// read reads a values file, and returns each finding as one line.
func read(t *testing.T, text string, source team.Source) (*team.Table, string) {
	t.Helper()
	values, findings := config.Config{Values: []document.Source{{Name: "values.yaml", Data: []byte(text)}}}.ReadValues()
	if findings != nil {
		t.Fatal(findings.Summary())
	}
	source.Value = values.Data[team.Key]
	source.Locate = values.Locate
	source.LocateKey = values.LocateKey
	table, findings := team.Read(source)
	return table, brief(findings)
}

func brief(findings finding.List) string {
	var lines []string
	for _, f := range findings {
		lines = append(lines, f.Brief())
	}
	return strings.Join(lines, "\n")
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// defaultsWith returns the default quota with some limits more.
func defaultsWith(limits team.Quota) team.Quota {
	quota := team.Quota{team.Sandboxes: 20000, team.Templates: 1000, team.TemplateBytes: 8 << 20}
	for resource, limit := range limits {
		quota[resource] = limit
	}
	return quota
}

func TestATeamsEntryLiesOverEveryonesAndTheDefaults(t *testing.T) {
	table, findings := read(t, `
teams:
  "*": {namespace: common, quota: {sandboxes: 10, cpu: 4}}
  red: {namespace: team-red, quota: {cpu: unlimited, templates: Unlimited, memory: 1Gi}}
  blue: {quota: {sandboxes: 0, cpu: null}}
`, team.Source{})
	equal(t, findings, "")
	equal(t, table.Names(), []string{"blue", "red"})
	equal(t, table.Get("other"),
		team.Settings{Namespace: "common", Quota: defaultsWith(team.Quota{team.Sandboxes: 10, team.CPU: 4000})})
	equal(t, table.Get("blue"),
		team.Settings{Namespace: "common", Quota: defaultsWith(team.Quota{team.Sandboxes: 0, team.CPU: 4000})})
	equal(t, table.Get("red"), team.Settings{
		Namespace: "team-red",
		Quota:     team.Quota{team.Sandboxes: 10, team.Memory: 1 << 30, team.TemplateBytes: 8 << 20},
	})
}

func TestLimitsAreReadAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]team.Quota{
		`sandboxes: 50`:            {team.Sandboxes: 50},
		`sandboxes: " 50 "`:        {team.Sandboxes: 50},
		`sandboxes: 50.0`:          {team.Sandboxes: 50},
		`Sandboxes: 2k`:            {team.Sandboxes: 2000},
		`cpu: 0.5`:                 {team.CPU: 500},
		`CPU: 1500m`:               {team.CPU: 1500},
		`memory: 1.5Gi`:            {team.Memory: 3 << 29},
		`memory: 1.1Mi`:            {team.Memory: 1153434},
		`memory: 2G`:               {team.Memory: 2e9},
		`memory: 85899345920`:      {team.Memory: 80 << 30},
		`memory: 7Ei`:              {team.Memory: team.MaxAmount},
		`poolMembers: 3`:           {team.PoolMembers: 3},
		`concurrentBuilds: 1`:      {team.ConcurrentBuilds: 1},
		`checkpointStorage: 200Gi`: {team.CheckpointStorage: 200 << 30},
	} {
		t.Run(text, func(t *testing.T) {
			table, findings := read(t, "teams: {blue: {quota: {"+text+"}}}", team.Source{})
			equal(t, findings, "")
			equal(t, table.Get("blue").Quota, defaultsWith(want))
		})
	}
}

func TestAMistakeIsReportedAndLeavesTheDefault(t *testing.T) {
	for entry, want := range map[string]string{
		`{quota: {sandboxes: -1}}`:       `1:35: error: teams.blue.quota.sandboxes must be a whole number, 0 or more`,
		`{quota: {sandboxes: 1.5}}`:      `must be a whole number, 0 or more, not "1.5"`,
		`{quota: {sandboxes: true}}`:     `not true`,
		`{quota: {sandboxes: [1]}}`:      `not a list`,
		`{quota: {cpu: {limit: 1}}}`:     `must be a number of cores, such as 40 or 500m, not a map`,
		`{quota: {memory: 512m}}`:        `must be a size, such as 512Mi or 80Gi, not "512m"`,
		`{quota: {memory: 32}}`:          `must be a size, such as 512Mi or 80Gi, not "32"`,
		`{quota: {memory: 80GB}}`:        `Write unlimited for no limit`,
		`{quota: {sandboxs: 1}}`:         `did you mean "sandboxes"`,
		`{quota: {disks: 1}}`:            `unknown key "teams.blue.quota.disks"`,
		`{quota: 5}`:                     `teams.blue.quota must be a map, not "5"`,
		`{quotas: {sandboxes: 1}}`:       `did you mean "quota"`,
		`{sandboxes: 1}`:                 `write it as teams.TEAM.quota.sandboxes`,
		`{Quota: {}, quota: {cpu: 1}}`:   `teams.blue.quota is set twice`,
		`{namespace: Team_Blue}`:         `must be a namespace's name`,
		`none, red: {namespace: "red"}`:  `teams.blue must be a map`,
		`{quota: {}, owner: ann@x.test}`: `unknown key "teams.blue.owner"`,
	} {
		t.Run(entry, func(t *testing.T) {
			table, findings := read(t, "teams: {blue: "+entry+"}", team.Source{})
			if !strings.Contains(findings, want) || strings.Count(findings, ": error: ") != 1 {
				t.Errorf("want one error with %s, got: %s", want, findings)
			}
			equal(t, table.Get("blue"), team.Settings{Quota: defaultsWith(nil)})
		})
	}
}

// An earlier release gave the key teams no meaning, so sandbox.yaml and custom rules may keep their data there.
func TestAnAuthorsOwnDataIsLeftAlone(t *testing.T) {
	for _, value := range []string{
		`[blue, red]`,
		`blue`,
		`{blue: [ann, bob]}`,
		`{blue: {nodePool: fast}}`,
		`{blue: {cpu: 4, nodePool: fast}, red: none}`,
		`{blue: {quota: large}}`,
		`{blue: {quota: {disks: 2}}}`,
		`{blue: {namespace: team-blue}}`,
		`{blue: {namespace: [a, b]}}`,
	} {
		t.Run(value, func(t *testing.T) {
			table, findings := read(t, "teams: "+value, team.Source{Shared: true})
			equal(t, findings, "")
			equal(t, table.Get("blue"), team.Settings{Quota: defaultsWith(nil)})
		})
	}
}

func TestSettingsWorkBesideAnAuthorsOwnData(t *testing.T) {
	const values = `
teams:
  blue: {nodePool: fast, namespace: team-blue, quota: {cpu: 4, disks: 2, memory: lots, sandboxs: 1}}
  red: {namespace: Not A Name}
`
	table, findings := read(t, values, team.Source{Shared: true, HasPoolNamespaces: true})
	equal(t, table.Get("blue"), team.Settings{Namespace: "team-blue", Quota: defaultsWith(team.Quota{team.CPU: 4000})})
	equal(t, table.Get("red").Namespace, "")
	if strings.Count(findings, ": warning: ") != 2 || strings.Contains(findings, ": error: ") {
		t.Errorf("want warnings about memory and sandboxs, got: %s", findings)
	}
}

func TestAValueWithNoSettingThatNothingReadsIsWarnedOf(t *testing.T) {
	for _, value := range []string{`{blue: team-blue}`, `[{name: blue, namespace: team-blue}]`} {
		if _, findings := read(t, "teams: "+value, team.Source{}); !strings.Contains(findings, "holds no setting") {
			t.Errorf("%s got %q", value, findings)
		}
	}
	_, findings := read(t, "teams: {}", team.Source{})
	equal(t, findings, "")
}
