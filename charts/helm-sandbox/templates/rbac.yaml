apiVersion: v1
kind: ServiceAccount
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
{{- $name := include "helm-sandbox.clusterName" . }}
{{- include "helm-sandbox.role" (list . "helm-sandbox" .Release.Namespace "helm-sandbox.rules.own") }}
{{- include "helm-sandbox.role" (list . $name "" "helm-sandbox.rules.cluster") }}
{{- range include "helm-sandbox.poolNamespaces" . | splitList " " }}
{{- include "helm-sandbox.role" (list $ (print $name "-pools") . "helm-sandbox.rules.pools") }}
{{- end }}
{{- range include "helm-sandbox.namespaces" . | splitList " " }}
{{- include "helm-sandbox.role" (list $ (print $name "-served") . "helm-sandbox.rules.served") }}
{{- end }}
