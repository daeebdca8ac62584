package metrics

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
)

// Users' alerts and dashboards hold these names.
func TestMetricsKeepTheirNamesTypesAndLabels(t *testing.T) {
	ConfigInfo.WithLabelValues("1")
	ConfigProblem.WithLabelValues("1")
	Admissions.WithLabelValues("1", "2", "3")
	PoolMembers.WithLabelValues("1", "2")
	ShareRefusals.WithLabelValues("1", "2")
	QuotaUsed.WithLabelValues("1", "2")
	QuotaLimit.WithLabelValues("1", "2")
	QuotaRefusals.WithLabelValues("1", "2")
	Starts.WithLabelValues("1")
	families, err := metrics.Registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, family := range families {
		words := []string{family.GetName(), family.GetType().String()}
		for _, label := range family.GetMetric()[0].GetLabel() {
			words = append(words, label.GetName()+"="+label.GetValue())
		}
		if strings.HasPrefix(family.GetName(), "helm_sandbox_") {
			got = append(got, strings.Join(words, " "))
		}
	}
	want := []string{
		"helm_sandbox_admission_duration_seconds HISTOGRAM operation=2 result=3 webhook=1",
		"helm_sandbox_certificate_expiry_timestamp_seconds GAUGE",
		"helm_sandbox_claim_duration_seconds HISTOGRAM",
		"helm_sandbox_config_errors GAUGE rule=1",
		"helm_sandbox_config_info GAUGE revision=1",
		"helm_sandbox_config_valid GAUGE",
		"helm_sandbox_delayed_requests_total COUNTER",
		"helm_sandbox_evicted_connections_total COUNTER",
		"helm_sandbox_keys_valid GAUGE",
		"helm_sandbox_pool_members GAUGE pool=1 state=2",
		"helm_sandbox_quota_limit GAUGE quota=2 team=1",
		"helm_sandbox_quota_refusals_total COUNTER quota=2 team=1",
		"helm_sandbox_quota_used GAUGE quota=2 team=1",
		"helm_sandbox_share_refusals_total COUNTER kind=2 team=1",
		"helm_sandbox_starts_total COUNTER start=1",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
