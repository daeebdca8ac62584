{{/* A role and its binding. Takes (list $ name namespace rules), and perhaps a service account other than the
server's. With no namespace, it is the cluster's. */}}
{{- define "helm-sandbox.role" }}
{{- $root := index . 0 }}{{ $name := index . 1 }}{{ $namespace := index . 2 }}
{{- $kind := empty $namespace | ternary "ClusterRole" "Role" }}
{{- range $suffix := list "" "Binding" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}{{ $suffix }}
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "helm-sandbox.labels" $root | nindent 4 }}
{{- if $suffix }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ index (append $ "helm-sandbox") 4 }}, namespace: {{ quote $root.Release.Namespace }}}
{{- else }}
rules: {{- include (index $ 3) $root | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* In the release's namespace. RBAC cannot limit create to a name, each team's template is a ConfigMap,
and builds run here. With build.namespace, the server only sees those to their end that started before. */}}
{{- define "helm-sandbox.rules.own" -}}
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get, list, watch, create, update, patch, delete]
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [helm-sandbox-tls, helm-sandbox-signing, helm-sandbox-egress]
  verbs: [get, list, watch, update]
- apiGroups: [""]
  resources: [services]
  resourceNames: [helm-sandbox-egress]
  verbs: [get, list, watch]
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ quote .Values.api.keysSecret }}]
  verbs: [get, list, watch]
- apiGroups: [""]
  resources: [secrets]
  verbs: [create]
{{- $buildsElsewhere := include "helm-sandbox.buildNamespace" . }}
{{- if not $buildsElsewhere }}{{ include "helm-sandbox.rules.buildNetwork" . }}{{ end }}
{{- if and $buildsElsewhere .Values.build.pushSecret }}
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ quote .Values.build.pushSecret }}]
  verbs: [get, list, watch]
{{- end }}
- apiGroups: [batch]
  resources: [jobs]
  verbs: [list, {{ if not $buildsElsewhere }}create, {{ end }}delete]
- apiGroups: [""]
  resources: [pods]
  verbs: [list]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
- apiGroups: [apps]
  resources: [deployments]
  resourceNames: [helm-sandbox]
  verbs: [get, list, watch]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [helm-sandbox]
  verbs: [get, update]
- apiGroups: ["", events.k8s.io]
  resources: [events]
  verbs: [create, patch]
{{- end }}

{{/* In build.namespace: to run Jobs, give each its plan, read their logs, and fill the copy of the push Secret. */}}
{{- define "helm-sandbox.rules.builds" -}}
- apiGroups: [batch]
  resources: [jobs]
  verbs: [list, create, delete]
- apiGroups: [""]
  resources: [configmaps]
  verbs: [create]
- apiGroups: [""]
  resources: [pods]
  verbs: [list]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
{{- include "helm-sandbox.rules.buildNetwork" . }}
{{- if .Values.build.pushSecret }}
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ include "helm-sandbox.clusterName" . }}-push]
  verbs: [get, list, watch, update]
{{- end }}
{{- end }}

{{/* Where builds run, if their steps have network rules: to put a pod under those, and to take it out again. */}}
{{- define "helm-sandbox.rules.buildNetwork" }}
{{- if (.Values.build.network | default dict).mode }}
- apiGroups: [""]
  resources: [pods]
  verbs: [patch]
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [get, create, update]
{{- end }}
{{- end }}

{{/* To publish its certificate and paths, and to know each namespace's Pod Security level and each node's size. */}}
{{- define "helm-sandbox.rules.cluster" -}}
- apiGroups: [""]
  resources: [namespaces, nodes]
  verbs: [list, watch]
- apiGroups: [admissionregistration.k8s.io]
  resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
  resourceNames: [{{ include "helm-sandbox.clusterName" . }}]
  verbs: [get, list, watch, update]
{{- end }}

{{/* Wherever stubs are served: to equip sandboxes, open their gates, resize them, and end them on time.
OpenShift lets only those change an object's owner who may delete it, and who may update the owner's finalizers. */}}
{{- define "helm-sandbox.rules.served" -}}
- apiGroups: [apps]
  resources: [replicasets]
  verbs: [get, list, watch, patch, delete]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, patch]
- apiGroups: [""]
  resources: [pods/resize]
  verbs: [patch]
- apiGroups: [""]
  resources: [configmaps]
  verbs: [create]
- apiGroups: [""]
  resources: [configmaps]
  resourceNames: [helm-sandbox-public-keys, helm-sandbox-egress]
  verbs: [get, list, watch, update]
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [get, create, patch, delete]
- apiGroups: [apps]
  resources: [replicasets/finalizers]
  verbs: [update]
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [get, list, watch, create, update, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create, patch]
{{- end }}

{{/* Only where the pools are: to make members, and to start and hand over their pods. The server creates a pod
only as a dry run, for which RBAC has no verb. */}}
{{- define "helm-sandbox.rules.pools" -}}
- apiGroups: [apps]
  resources: [replicasets]
  verbs: [create]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, create, delete]
- apiGroups: [""]
  resources: [pods/exec]
  verbs: [get, create]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
{{- end }}
