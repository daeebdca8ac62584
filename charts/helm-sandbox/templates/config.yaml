{{- /*
The configuration belongs to Helm if the values have one, and otherwise to the server. Helm will not adopt a ConfigMap
that it did not make, and removes no key that it did not write. So a change of owner is made by a hook, which deletes
the ConfigMap and creates it again. The server keeps serving its last good configuration meanwhile.
*/}}
{{- $live := lookup "v1" "ConfigMap" .Release.Namespace "helm-sandbox" }}
{{- $liveData := $live.data | default dict }}
{{- $isHelms := eq (dig "metadata" "labels" "app.kubernetes.io/managed-by" "" $live) "Helm" }}

{{- if include "helm-sandbox.ownsConfig" . }}
  {{- $data := include "helm-sandbox.configData" . | fromJson }}
  {{- $labels := include "helm-sandbox.labels" . | fromYaml }}
  {{- /* An upgrade's data is checked by the old server, which does not know these yet. */}}
  {{- $annotations := dict "chart.helm-sandbox/pool-namespaces" (include "helm-sandbox.poolNamespaces" .) }}

  {{- $written := dig "metadata" "annotations" "chart.helm-sandbox/keys" "" $live | splitList " " }}
  {{- $mustReplace := and $live (not $isHelms) }}
  {{- /* Other people's keys are repeated, since Helm 4 counts those that its hook has copied as its own. */}}
  {{- $foreign := dict }}
  {{- range $key, $text := $liveData }}
    {{- if not (regexMatch "^config-(templates|sandbox-template|values)$|[.]rego$" $key) }}
      {{- $_ := set $foreign $key $text }}
    {{- else if not (or (hasKey $data $key) (has $key $written)) }}
      {{- $mustReplace = true }}
    {{- end }}
  {{- end }}

  {{- if not $mustReplace }}
    {{- $_ := set $annotations "chart.helm-sandbox/keys" (keys $data | sortAlpha | join " ") }}
    {{- include "helm-sandbox.configMap" (dict "root" . "name" "helm-sandbox" "labels" $labels "annotations" $annotations "data" (merge $data $foreign)) }}
  {{- else }}
    {{- /* The webhook checks this copy, so that a refusal comes before anything is deleted. */}}
    {{- $check := dict "helm.sh/hook" "pre-upgrade" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
    {{- include "helm-sandbox.configMap" (dict "root" . "name" "helm-sandbox-check" "annotations" (merge $check $annotations) "data" $data) }}

    {{- $backup := dict "helm.sh/hook" "pre-install,pre-upgrade" "helm.sh/hook-weight" "1" }}
    {{- include "helm-sandbox.configMap" (dict "root" . "name" "helm-sandbox-replaced" "annotations" $backup "data" $liveData) }}

    {{- /* With these marks, the next upgrade adopts it. */}}
    {{- $_ := set $annotations "meta.helm.sh/release-name" .Release.Name }}
    {{- $_ := set $annotations "meta.helm.sh/release-namespace" .Release.Namespace }}
    {{- $_ := set $annotations "helm.sh/hook" "post-install,post-upgrade,post-rollback" }}
    {{- include "helm-sandbox.configMap" (dict "root" . "name" "helm-sandbox" "labels" $labels "annotations" $annotations "data" (merge $data $foreign)) }}
  {{- end }}

{{- else if $isHelms }}
  {{- /* The server takes over the configuration as it is. */}}
  {{- $annotations := dict "helm.sh/hook" "post-install,post-upgrade" }}
  {{- include "helm-sandbox.configMap" (dict "root" . "name" "helm-sandbox" "annotations" $annotations "data" $liveData) }}
{{- end }}
