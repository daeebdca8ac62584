{{/* What every webhook has. Takes (list $ name). The server fills in caBundle. */}}
{{- define "helm-sandbox.webhook" -}}
admissionReviewVersions: [v1]
sideEffects: None
clientConfig:
  service:
    name: helm-sandbox
    namespace: {{ quote (first .).Release.Namespace }}
    path: {{ include "helm-sandbox.webhookPath" . | quote }}
{{- end }}

{{/* Otherwise AKS edits each namespaceSelector, and the next upgrade conflicts with it. */}}
{{- define "helm-sandbox.webhooksAnnotations" -}}
admissions.enforcer/disabled: "true"
{{- end }}

{{- define "helm-sandbox.webhookPort" -}}
{{- dig "port" 9443 (.Values.webhook | default dict) | int }}
{{- end }}

{{/* Not empty unless the secret paths are turned off. */}}
{{- define "helm-sandbox.secretPaths" -}}
{{- if dig "secretPaths" true (.Values.webhook | default dict) }}true{{ end }}
{{- end }}

{{/* A webhook's path. Takes (list $ name). It starts plain, which every release serves, and the server makes it secret.
Where Helm can see the cluster it keeps the current path, so that an upgrade does not open the plain one again. */}}
{{- define "helm-sandbox.webhookPath" -}}
{{- $root := first . }}{{ $name := last . }}
{{- $path := print "/" $name }}
{{- if include "helm-sandbox.secretPaths" $root }}
{{- $kind := eq $name "expand" | ternary "MutatingWebhookConfiguration" "ValidatingWebhookConfiguration" }}
{{- range (lookup "admissionregistration.k8s.io/v1" $kind "" (include "helm-sandbox.clusterName" $root)).webhooks }}
{{- $current := dig "clientConfig" "service" "path" "" . }}
{{- if hasPrefix (print "/" $name "/") $current }}{{ $path = $current }}{{ end }}
{{- end }}
{{- end }}
{{- $path }}
{{- end }}

{{- define "helm-sandbox.watched" -}}
{{- with include "helm-sandbox.namespaces" . -}}
namespaceSelector:
  matchExpressions:
    - {key: kubernetes.io/metadata.name, operator: In, values: {{ splitList " " . | toJson }}}
{{- end }}
{{- end }}

{{/* CEL: the object of this name has an annotation of ours. */}}
{{- define "helm-sandbox.annotated" -}}
(has({{ . }}.metadata.annotations) && {{ . }}.metadata.annotations.exists(k, k.matches('(?i)^(status[.])?helm-sandbox/')))
{{- end }}

{{/* CEL: a Deployment controls the object of this name. */}}
{{- define "helm-sandbox.ofDeployment" -}}
(has({{ . }}.metadata.ownerReferences) && {{ . }}.metadata.ownerReferences.exists(o, o.kind == 'Deployment' && o.?controller.orValue(false)))
{{- end }}

{{/* The ReplicaSets that wait on the server. No other does, which makes failurePolicy Fail safe. */}}
{{- define "helm-sandbox.stubs" -}}
failurePolicy: Fail
timeoutSeconds: 10
rules:
  - {apiGroups: [apps], apiVersions: [v1], resources: [replicasets], operations: [CREATE, UPDATE]}
{{ include "helm-sandbox.watched" . }}
matchConditions:
  - name: not-the-server
    expression: request.userInfo.username != '{{ include "helm-sandbox.username" . }}'
  - name: is-or-was-annotated
    expression: >-
      {{ include "helm-sandbox.annotated" "object" }} && !{{ include "helm-sandbox.ofDeployment" "object" }} ||
      oldObject != null && {{ include "helm-sandbox.annotated" "oldObject" }} && !{{ include "helm-sandbox.ofDeployment" "oldObject" }}
  # Scaling and removing finalizers work while the server is down.
  - name: changes-what-matters
    expression: >-
      oldObject == null || !has(oldObject.metadata.deletionTimestamp) && (
      object.spec.?template != oldObject.spec.?template || object.spec.?selector != oldObject.spec.?selector ||
      object.metadata.?labels != oldObject.metadata.?labels || object.metadata.?annotations != oldObject.metadata.?annotations ||
      {{ include "helm-sandbox.ofDeployment" "object" }} != {{ include "helm-sandbox.ofDeployment" "oldObject" }})
{{- end }}
