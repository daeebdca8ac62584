{{- with $namespace := include "helm-sandbox.buildNamespace" . }}
{{- if has $namespace (include "helm-sandbox.poolNamespaces" $ | splitList " ") }}
{{- fail (printf "build.namespace: sandboxes run in %s, and could mount the push Secret there; choose a namespace of its own" $namespace) }}
{{- end }}
{{- $name := include "helm-sandbox.clusterName" $ }}
{{- if not (lookup "v1" "Namespace" "" $namespace) }}
apiVersion: v1
kind: Namespace
metadata:
  name: {{ quote $namespace }}
  labels:
    {{- include "helm-sandbox.labels" $ | nindent 4 }}
    # A build's steps run with no seccomp or AppArmor profile.
    pod-security.kubernetes.io/enforce: privileged
  annotations:
    # The next upgrade finds the namespace, and so leaves it out.
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
{{- end }}
{{- include "helm-sandbox.role" (list $ (print $name "-builds") $namespace "helm-sandbox.rules.builds") }}
{{- if $.Values.build.pushSecret }}
---
# The server copies build.pushSecret into it.
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}-push
  namespace: {{ quote $namespace }}
  labels: {{- include "helm-sandbox.labels" $ | nindent 4 }}
{{- end }}
{{- end }}
