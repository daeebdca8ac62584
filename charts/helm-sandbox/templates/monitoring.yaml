{{- $monitoring := .Values.monitoring | default dict }}
{{- $labels := merge (include "helm-sandbox.labels" . | fromYaml) ($monitoring.labels | default dict) }}
{{- $namespace := .Release.Namespace }}
{{- if $monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: helm-sandbox
  namespace: {{ quote $namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "helm-sandbox.selector" . | nindent 6 }}
  endpoints:
    - port: metrics
{{- if include "helm-sandbox.egress" . }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: helm-sandbox-egress
  namespace: {{ quote $namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "helm-sandbox.egress.selector" . | nindent 6 }}
  endpoints:
    - port: metrics
{{- end }}
{{- end }}
{{- if $monitoring.alerts }}
{{- $now := now }}
{{- $lifetime := sub (dateModify .Values.certificate.lifetime $now | unixEpoch) (unixEpoch $now) }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: helm-sandbox
  namespace: {{ quote $namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | replace "__NAMESPACE__" $namespace | replace "__LIFETIME__" (toString $lifetime) | trim | nindent 2 }}
{{- end }}
{{- if $monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: helm-sandbox-dashboard
  namespace: {{ quote $namespace }}
  labels: {{- merge (dict) $labels (dict "grafana_dashboard" "1") | toYaml | nindent 4 }}
data:
  {{ printf "helm-sandbox-%s.json" $namespace | quote }}: {{ .Files.Get "files/dashboard.json" | replace "__NAMESPACE__" $namespace | toJson }}
{{- end }}
