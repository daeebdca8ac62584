groups:
  - name: helm-sandbox
    rules:
      - alert: HelmSandboxDown
        expr: >-
          absent(helm_sandbox_config_valid{namespace="__NAMESPACE__"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No replica of the server reports metrics."
          description: "While none runs, stubs are refused and the API is down. Run 'helm sandbox status -n __NAMESPACE__'."
      - alert: HelmSandboxConfigRejected
        expr: >-
          min by (namespace) (helm_sandbox_config_valid{namespace="__NAMESPACE__"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The configuration is broken or missing, and the last good one serves."
          description: "Run 'helm sandbox status -n __NAMESPACE__' for the findings."
      - alert: HelmSandboxKeysRejected
        expr: >-
          min by (namespace) (helm_sandbox_keys_valid{namespace="__NAMESPACE__"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The Secret of the API keys is broken or missing, and the last good keys hold."
          description: "The Event KeysRejected or KeysMissing in __NAMESPACE__ says why."
      - alert: HelmSandboxCertificateNotRenewed
        expr: >-
          min by (namespace) (helm_sandbox_certificate_expiry_timestamp_seconds{namespace="__NAMESPACE__"})
          - time() < __LIFETIME__ / 4
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The webhook's certificate should have been renewed."
          description: "Read the server's log, or delete the Secret helm-sandbox-tls."
      - alert: HelmSandboxAdmissionSlow
        expr: >-
          histogram_quantile(0.99, sum by (namespace, webhook, le) (
          rate(helm_sandbox_admission_duration_seconds_bucket{namespace="__NAMESPACE__"}[5m]))) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The webhook {{ $labels.webhook }} takes over 2 seconds, and the API server waits for 10."
          description: "Give the server more CPU, or simplify the custom rules."
      - alert: HelmSandboxPoolNotFull
        expr: >-
          max by (namespace, pool) (helm_sandbox_pool_members{namespace="__NAMESPACE__", state="ready"})
          < max by (namespace, pool) (helm_sandbox_pool_members{namespace="__NAMESPACE__", state="wanted"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The pool {{ $labels.pool }} has too few ready members, so requests may start cold."
          description: "Run 'helm sandbox status -n __NAMESPACE__' for the cause."
      - alert: HelmSandboxPausesFailing
        expr: >-
          sum by (namespace) (rate(helm_sandbox_pauses_total{namespace="__NAMESPACE__", result="failed"}[15m])) > 0
          or sum by (namespace) (rate(helm_sandbox_resumes_total{namespace="__NAMESPACE__", result="failed"}[15m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Pauses or resumes of sandboxes have failed."
          description: "Run 'helm sandbox status -n __NAMESPACE__', and check the registry of checkpoints."
      - alert: HelmSandboxQuotaNearlyUsed
        expr: >-
          max by (namespace, team, quota) (helm_sandbox_quota_used{namespace="__NAMESPACE__"})
          > 0.9 * max by (namespace, team, quota) (helm_sandbox_quota_limit{namespace="__NAMESPACE__"})
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "The team {{ $labels.team }} uses over 90% of its quota {{ $labels.quota }}."
          description: "Raise it in the values, under teams, or have the team delete what it does not need."
