{{- /*
Two servers must not serve one namespace: each would refuse what the other writes there. This file makes no object. It
stops an install or an upgrade that would lead to that. Without a cluster, as in "helm template", it finds nothing.
*/ -}}

{{- /* The namespaces that a release's webhooks serve, in order and separated by spaces; nothing for all. */ -}}
{{- define "helm-sandbox.servedBy" -}}
{{- range dig "namespaceSelector" "matchExpressions" list (first .webhooks) }}
{{- if and (eq .key "kubernetes.io/metadata.name") (eq .operator "In") }}{{ sortAlpha .values | join " " }}{{ end }}
{{- end }}
{{- end }}

{{- $wanted := include "helm-sandbox.namespaces" . | splitList " " | compact | sortAlpha }}
{{- $others := list }}
{{- $unchanged := false }}
{{- range (lookup "admissionregistration.k8s.io/v1" "MutatingWebhookConfiguration" "" "").items }}
  {{- $labels := .metadata.labels | default dict }}
  {{- $release := get $labels "app.kubernetes.io/instance" }}
  {{- if and .webhooks (eq (get $labels "app.kubernetes.io/name") "helm-sandbox") }}
    {{- $served := include "helm-sandbox.servedBy" . | splitList " " | compact }}
    {{- if ne .metadata.name (include "helm-sandbox.clusterName" $) }}
      {{- $name := printf "release %s in the namespace %s" $release (trimPrefix "helm-sandbox-" .metadata.name) }}
      {{- $others = append $others (dict "name" $name "served" $served) }}
    {{- else if ne $release $.Release.Name }}
      {{- fail (printf "the namespace %s already holds release %s. Upgrade that one, or choose another namespace with --namespace" $.Release.Namespace $release) }}
    {{- else }}
      {{- $unchanged = eq (join " " $served) (join " " $wanted) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- /* An upgrade that serves the same namespaces as before makes nothing worse. */}}
{{- if not $unchanged }}
{{- range $other := $others }}
  {{- if not .served }}
    {{- fail (printf "%s serves every namespace. First upgrade it with watchNamespaces set to those that it needs. Then give this release a sandboxNamespace and watchNamespaces of its own" .name) }}
  {{- end }}
  {{- if not $wanted }}
    {{- fail (printf "this release would serve every namespace, and %s serves %s. Give this release a sandboxNamespace and watchNamespaces of its own" .name (join ", " .served)) }}
  {{- end }}
  {{- range $wanted }}
    {{- if has . $other.served }}
      {{- fail (printf "%s already serves the namespace %s. Leave it out of this release's sandboxNamespace, poolNamespaces, watchNamespaces and admission.sandboxesOnly" $other.name .) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
