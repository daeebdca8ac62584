# Cases for "promtool test rules", which test/cli runs on the chart's alerts.
rule_files: [rules.yaml]
tests:
  # All is well.
  - interval: 1m
    input_series:
      - {series: 'helm_sandbox_config_valid{namespace="system"}', values: 1x30}
      - {series: 'helm_sandbox_keys_valid{namespace="system"}', values: 1x30}
      - {series: 'helm_sandbox_certificate_expiry_timestamp_seconds{namespace="system"}', values: 11000000x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="1.6"}', values: 0+9x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="4.9"}', values: 0+9x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="+Inf"}', values: 0+9x30}
      - {series: 'helm_sandbox_pool_members{namespace="system", pool="a", state="wanted"}', values: 2x30}
      - {series: 'helm_sandbox_pool_members{namespace="system", pool="a", state="ready"}', values: 2x30}
      - {series: 'helm_sandbox_resumes_total{namespace="system", result="failed"}', values: 3x30}
      - {series: 'helm_sandbox_quota_limit{namespace="system", team="a", quota="cpu"}', values: 10x30}
      - {series: 'helm_sandbox_quota_used{namespace="system", team="a", quota="cpu"}', values: 9x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: []
  # The server runs, and all else is wrong.
  - interval: 1m
    input_series:
      - {series: 'helm_sandbox_config_valid{namespace="system"}', values: 0x30}
      - {series: 'helm_sandbox_keys_valid{namespace="system"}', values: 0x30}
      - {series: 'helm_sandbox_certificate_expiry_timestamp_seconds{namespace="system"}', values: 7000000x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="1.6"}', values: 0x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="4.9"}', values: 0+9x30}
      - {series: 'helm_sandbox_admission_duration_seconds_bucket{namespace="system", le="+Inf"}', values: 0+9x30}
      - {series: 'helm_sandbox_pool_members{namespace="system", pool="a", state="wanted"}', values: 2x30}
      - {series: 'helm_sandbox_pool_members{namespace="system", pool="a", state="ready"}', values: 1x30}
      - {series: 'helm_sandbox_resumes_total{namespace="system", result="failed"}', values: 0+1x30}
      - {series: 'helm_sandbox_quota_limit{namespace="system", team="a", quota="cpu"}', values: 10x30}
      - {series: 'helm_sandbox_quota_used{namespace="system", team="a", quota="cpu"}', values: 10x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="HelmSandboxAdmissionSlow"}', value: 1}
          - {labels: '{alertname="HelmSandboxCertificateNotRenewed"}', value: 1}
          - {labels: '{alertname="HelmSandboxConfigRejected"}', value: 1}
          - {labels: '{alertname="HelmSandboxKeysRejected"}', value: 1}
          - {labels: '{alertname="HelmSandboxPausesFailing"}', value: 1}
          - {labels: '{alertname="HelmSandboxPoolNotFull"}', value: 1}
          - {labels: '{alertname="HelmSandboxQuotaNearlyUsed"}', value: 1}
  # Only another release runs.
  - interval: 1m
    input_series:
      - {series: 'helm_sandbox_config_valid{namespace="other"}', values: 0x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="HelmSandboxDown"}', value: 1}
