{{- define "helm-sandbox.selector" -}}
app.kubernetes.io/name: helm-sandbox
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "helm-sandbox.labels" -}}
{{ include "helm-sandbox.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The metadata of an object in the release's namespace. Takes (list $ name). */}}
{{- define "helm-sandbox.metadata" -}}
name: {{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels: {{- include "helm-sandbox.labels" (first .) | nindent 2 }}
{{- end }}

{{/* Objects outside that namespace carry it in their name, so that two releases can share a cluster. */}}
{{- define "helm-sandbox.clusterName" -}}
helm-sandbox-{{ .Release.Namespace }}
{{- end }}

{{- define "helm-sandbox.username" -}}
system:serviceaccount:{{ .Release.Namespace }}:helm-sandbox
{{- end }}

{{- define "helm-sandbox.image" -}}
{{ .Values.image.repository }}:{{ kindIs "string" .Values.image.tag | ternary .Values.image.tag (int64 .Values.image.tag) }}
{{- end }}

{{/* The namespaces in which pools and the API's sandboxes may live, separated by spaces. */}}
{{- define "helm-sandbox.poolNamespaces" -}}
{{- .Values.poolNamespaces | default list | concat (list .Values.sandboxNamespace) | uniq | join " " }}
{{- end }}

{{/* The namespaces that are served, separated by spaces; nothing for all. */}}
{{- define "helm-sandbox.namespaces" -}}
{{- $pools := include "helm-sandbox.poolNamespaces" . | splitList " " }}
{{- with .Values.watchNamespaces }}{{ concat $.Values.admission.sandboxesOnly . $pools | uniq | join " " }}{{ end }}
{{- end }}

{{/* Where builds run; nothing if that is the release's namespace. */}}
{{- define "helm-sandbox.buildNamespace" -}}
{{- with .Values.build.namespace }}{{ if ne . $.Release.Namespace }}{{ . }}{{ end }}{{ end }}
{{- end }}

{{- define "helm-sandbox.ownsConfig" -}}
{{- with .Values.config }}
{{- if or .templates .sandboxTemplate .values .policies (kindIs "slice" .templates) }}true{{ end }}
{{- end }}
{{- end }}

{{/* Not empty unless the cluster chooses the IDs of the pods' users. */}}
{{- define "helm-sandbox.fixedUser" -}}
{{- if ne (toString .Values.fixedUser) "false" }}true{{ end }}
{{- end }}

{{/* What the pods of the server and of the proxy have in common. Takes (list $ selector). */}}
{{- define "helm-sandbox.podSettings" -}}
{{- $root := first . -}}
securityContext:
  runAsNonRoot: true
  {{- if include "helm-sandbox.fixedUser" $root }}
  runAsUser: 65532
  runAsGroup: 65532
  {{- end }}
  seccompProfile:
    type: RuntimeDefault
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{- last . | nindent 8 }}
{{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- with get $root.Values $field }}
{{ $field }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end }}
