{{/* Not empty if the chart runs a registry. An upgrade with --reuse-values has no values under checkpoints. */}}
{{- define "helm-sandbox.bundledRegistry" -}}
{{- $values := .Values.checkpoints | default dict }}
{{- if and (dig "enabled" true $values) (dig "bundled" "enabled" false $values) -}}
helm-sandbox-registry.{{ .Release.Namespace }}.svc:5000
{{- end }}
{{- end }}

{{/* Where checkpoints go, as JSON with the keys registry, plainHTTP and pushSecret; with none if they are off. */}}
{{- define "helm-sandbox.checkpointRegistry" -}}
{{- $values := .Values.checkpoints | default dict }}
{{- $bundled := include "helm-sandbox.bundledRegistry" . }}
{{- $secret := $values.pushSecret | default .Values.build.pushSecret }}
{{- if and $bundled $values.registry }}
{{- fail "checkpoints.registry and checkpoints.bundled.enabled each name a registry; set only one of them" }}
{{- else if $bundled }}
{{- dict "registry" $bundled "plainHTTP" true "pushSecret" "helm-sandbox-registry" | toJson }}
{{- else if not (dig "enabled" true $values) }}
{{- dict | toJson }}
{{- else if $values.registry }}
{{- dict "registry" $values.registry "plainHTTP" $values.plainHTTP "pushSecret" $secret | toJson }}
{{- else if .Values.build.registry }}
{{- dict "registry" .Values.build.registry "plainHTTP" .Values.build.plainHTTP "pushSecret" $secret | toJson }}
{{- else }}
{{- dict | toJson }}
{{- end }}
{{- end }}

{{- define "helm-sandbox.registrySelector" -}}
app.kubernetes.io/name: helm-sandbox-registry
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "helm-sandbox.registryMetadata" -}}
name: helm-sandbox-registry
namespace: {{ quote .Release.Namespace }}
labels:
  {{- include "helm-sandbox.registrySelector" . | nindent 2 }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}
