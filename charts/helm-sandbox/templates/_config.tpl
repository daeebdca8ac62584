{{/* The ConfigMap's data that the values give, as JSON. */}}
{{- define "helm-sandbox.configData" -}}
{{- $data := dict }}
{{- with .Values.config }}
{{- if or .templates (kindIs "slice" .templates) }}
{{- $_ := set $data "config-templates" (kindIs "string" .templates | ternary .templates (toPrettyJson .templates)) }}
{{- end }}
{{- with .sandboxTemplate }}{{ $_ := set $data "config-sandbox-template" . }}{{ end }}
{{- with .values }}{{ $_ := set $data "config-values" (kindIs "string" . | ternary . (toYaml .)) }}{{ end }}
{{- range $name, $text := .policies }}{{ $_ := set $data (printf "%s.rego" (trimSuffix ".rego" $name)) $text }}{{ end }}
{{- end }}
{{- toJson $data }}
{{- end }}

{{/* A ConfigMap in the release's namespace. Takes (dict "root" "name" "labels" "annotations" "data"). */}}
{{- define "helm-sandbox.configMap" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .name }}
  namespace: {{ quote .root.Release.Namespace }}
  {{- with .labels }}
  labels: {{- toYaml . | nindent 4 }}
  {{- end }}
  annotations: {{- toYaml .annotations | nindent 4 }}
data:
  {{- range $key, $text := .data }}
  {{ quote $key }}: {{ toJson $text }}
  {{- end }}
{{- end }}
