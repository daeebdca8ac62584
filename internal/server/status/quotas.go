package status

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/metrics"
	"helm-sandbox/internal/server/quota"
	"helm-sandbox/internal/server/templates"
)

// maxListedTeams keeps the report small. The metrics have every team.
const maxListedTeams = 200

// FollowQuotas returns the runnable that keeps each team's use in the report and the metrics. It runs on the leader.
func (r *Reporter) FollowQuotas(ledger *quota.Ledger, library *templates.Library) manager.RunnableFunc {
	return func(ctx context.Context) error {
		changed := make(chan struct{}, 1)
		ledger.Subscribe(func() { signal(changed) })
		library.OnChange(func() { signal(changed) })
		var previous []apis.TeamQuotas
		for ledger.WaitForMeters(ctx) == nil {
			select {
			case <-ctx.Done():
				return nil
			case <-changed:
			}
			teams := reportTeams(ledger, library.Store)
			setQuotaMetrics(previous, teams)
			previous = teams
			r.mu.Lock()
			r.teams = nearestToLimits(teams)
			r.mu.Unlock()
			r.signalChange()
			time.Sleep(publishDelay)
		}
		return nil
	}
}

// reportTeams returns the teams that use anything and those that the values name, in order.
func reportTeams(ledger *quota.Ledger, store *templates.Store) []apis.TeamQuotas {
	names := ledger.Teams()
	if loaded := store.Current(); loaded != nil {
		names = append(names, loaded.Teams()...)
	}
	slices.Sort(names)
	var teams []apis.TeamQuotas
	for _, name := range slices.Compact(names) {
		teams = append(teams, ledger.Report(name))
	}
	return teams
}

// setQuotaMetrics takes two lists that are in the order of the teams' names.
func setQuotaMetrics(previous, teams []apis.TeamQuotas) {
	for _, team := range previous {
		if _, isListed := slices.BinarySearchFunc(teams, team, byTeam); !isListed {
			metrics.QuotaUsed.DeletePartialMatch(prometheus.Labels{"team": team.Team})
			metrics.QuotaLimit.DeletePartialMatch(prometheus.Labels{"team": team.Team})
		}
	}
	for _, team := range teams {
		for name, use := range team.Quotas {
			metrics.QuotaUsed.WithLabelValues(team.Team, name).Set(use.Used)
			if use.Limit == nil {
				metrics.QuotaLimit.DeleteLabelValues(team.Team, name)
			} else {
				metrics.QuotaLimit.WithLabelValues(team.Team, name).Set(*use.Limit)
			}
		}
	}
}

func byTeam(a, b apis.TeamQuotas) int { return cmp.Compare(a.Team, b.Team) }

// nearestToLimits returns at most maxListedTeams of the teams, in the order of their names.
func nearestToLimits(teams []apis.TeamQuotas) []apis.TeamQuotas {
	if len(teams) <= maxListedTeams {
		return teams
	}
	fullestFirst := slices.SortedStableFunc(slices.Values(teams), func(a, b apis.TeamQuotas) int {
		return cmp.Compare(fullness(b), fullness(a))
	})
	return slices.SortedFunc(slices.Values(fullestFirst[:maxListedTeams]), byTeam)
}

// fullness returns the largest share that a team uses of any of its limits.
func fullness(team apis.TeamQuotas) float64 {
	var largest float64
	for _, use := range team.Quotas {
		if use.Limit != nil && use.Used > 0 {
			largest = max(largest, use.Used / *use.Limit)
		}
	}
	return largest
}
