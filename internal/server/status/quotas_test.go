package status

import (
	"fmt"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/metrics"
)

func TestOfManyTeamsTheReportKeepsThoseNearestToALimit(t *testing.T) {
	var teams []apis.TeamQuotas
	for i := range maxListedTeams + 2 {
		used := team.Amounts{team.Sandboxes: int64(i), team.Memory: int64(1000 - i)}
		teams = append(teams, team.Quota{team.Sandboxes: 1000, team.CPU: 0}.Report(fmt.Sprintf("%03d", i), used))
	}
	kept := nearestToLimits(teams)
	if len(kept) != maxListedTeams || kept[0].Team != "002" {
		t.Errorf("%d are kept, from %s", len(kept), kept[0].Team)
	}
}

func TestMetricsForgetAnIdleTeamAndALiftedLimit(t *testing.T) {
	limited := team.Quota{team.CPU: 1000}
	before := []apis.TeamQuotas{limited.Report("idle", nil), limited.Report("lifted", nil)}
	setQuotaMetrics(nil, before)
	setQuotaMetrics(before, []apis.TeamQuotas{team.Quota{}.Report("lifted", nil)})
	if metrics.QuotaUsed.DeleteLabelValues("idle", "cpu") || metrics.QuotaLimit.DeleteLabelValues("idle", "cpu") {
		t.Error("the idle team has a metric")
	}
	if metrics.QuotaLimit.DeleteLabelValues("lifted", "cpu") || !metrics.QuotaUsed.DeleteLabelValues("lifted", "cpu") {
		t.Error("the other team must have a use, and no limit")
	}
}
