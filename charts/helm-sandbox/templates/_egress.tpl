{{/* Not empty if the egress proxy runs. */}}
{{- define "helm-sandbox.egress" -}}
{{- if (.Values.egress | default dict).enabled }}true{{ end }}
{{- end }}

{{- define "helm-sandbox.egress.selector" -}}
app.kubernetes.io/name: helm-sandbox-egress
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "helm-sandbox.egress.metadata" -}}
name: helm-sandbox-egress
namespace: {{ quote .Release.Namespace }}
labels: {{- merge (include "helm-sandbox.egress.selector" . | fromYaml) (include "helm-sandbox.labels" . | fromYaml) | toYaml | nindent 2 }}
{{- end }}

{{/* The namespaces whose pods the proxy serves, separated by spaces; nothing for all. */}}
{{- define "helm-sandbox.egress.namespaces" -}}
{{- with include "helm-sandbox.namespaces" . }}
{{- $builds := $.Values.build.namespace | default $.Release.Namespace }}
{{- append (splitList " " .) $builds | uniq | join " " }}
{{- end }}
{{- end }}

{{/* To know each pod by its address, and to read its rules. */}}
{{- define "helm-sandbox.rules.egress.pods" -}}
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch]
- apiGroups: [apps]
  resources: [replicasets]
  verbs: [list, watch]
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [list, watch]
{{- end }}

{{- define "helm-sandbox.rules.egress.authority" -}}
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [helm-sandbox-egress]
  verbs: [get, list, watch]
{{- end }}

{{/* RBAC cannot select by label, so this covers every Secret of egress.secretNamespace. */}}
{{- define "helm-sandbox.rules.egress.credentials" -}}
- apiGroups: [""]
  resources: [secrets]
  verbs: [list, watch]
{{- end }}
