package builds_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

func TestABuildWhoseResultNoLongerFitsTheQuotaFails(t *testing.T) {
	b := create(t, BobKey, "outgrown")
	long := strings.Repeat("x", 4000)
	b.start(t, strings.Replace(recipe, "{", `{"startCmd": "`+long+`", `, 1)).Is(t, 202)
	b.await(t, "building")
	b.stack.Configure(t, map[string]string{
		apis.KeyTemplates: "[]",
		apis.KeyValues:    "teams: {red: {quota: {templateBytes: 1Ki}}}",
	})
	defer b.stack.Configure(t, map[string]string{apis.KeyTemplates: "[]"})
	b.end(t, 0, `{"image": "registry.test/outgrown:1"}`)
	b.await(t, "error").Is(t, 200, `"step":"finalize"`, "the quota templateBytes")
}

// addHistory gives a build's template more builds, which have just failed.
func (b build) addHistory(t *testing.T, count int) {
	t.Helper()
	configMaps := b.stack.CoreV1().ConfigMaps(System)
	list, err := configMaps.List(t.Context(), metav1.ListOptions{LabelSelector: apis.LabelTeamTemplate})
	Must(t, err)
	for _, cm := range list.Items {
		var record apis.TeamTemplate
		Must(t, json.Unmarshal([]byte(cm.Data[apis.KeyTeamTemplate]), &record))
		if record.Name != b.template {
			continue
		}
		now := time.Now()
		for i := range count {
			past := apis.Build{ID: strconv.Itoa(i), Status: apis.BuildFailed, StartedAt: now.Add(-time.Hour), FinishedAt: now}
			record.Builds = append(record.Builds, past)
		}
		cm.Data[apis.KeyTeamTemplate] = string(manifest.JSON(record))
		_, err := configMaps.Update(t.Context(), &cm, metav1.UpdateOptions{})
		Must(t, err)
	}
}

func TestTheLogOfATeamsOldestBuildGivesWayAndSaysSo(t *testing.T) {
	const gone = "no longer stored"
	oldest := create(t, BobKey, "logged")
	latest := create(t, BobKey, "logged")
	isExpired := func(b build) bool {
		answer := b.stack.API.Call(t, b.key, "GET /templates/logged/builds/"+b.id+"/logs", "").Is(t, 200)
		return strings.Contains(answer.Body, gone)
	}
	fail := func(b build) {
		b.start(t, recipe).Is(t, 202)
		b.end(t, 1, `{"error": "it failed"}`)
		b.await(t, "error")
	}
	fail(oldest)
	oldest.addHistory(t, 99)
	if isExpired(oldest) {
		t.Error("the log went before the limit was reached")
	}
	fail(latest)
	Eventually(t, func() error { return Want(isExpired(oldest), "the oldest log is still stored") })
	if isExpired(latest) {
		t.Error("the latest log is gone")
	}
}
