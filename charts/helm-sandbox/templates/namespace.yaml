{{- range $name := include "helm-sandbox.poolNamespaces" . | splitList " " }}
{{- if and (ne $name $.Release.Namespace) (not (lookup "v1" "Namespace" "" $name)) }}
---
apiVersion: v1
kind: Namespace
metadata:
  name: {{ quote $name }}
  labels: {{- include "helm-sandbox.labels" $ | nindent 4 }}
  annotations:
    # Running sandboxes outlive the release.
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
{{- end }}
{{- end }}
