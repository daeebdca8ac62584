apiVersion: v1
kind: ServiceAccount
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
{{- $name := include "helm-sandbox.clusterName" . }}
{{- include "helm-sandbox.role" (list . "helm-sandbox" .Release.Namespace "helm-sandbox.rules.own") }}
{{- include "helm-sandbox.role" (list . $name "" "helm-sandbox.rules.webhooks") }}
