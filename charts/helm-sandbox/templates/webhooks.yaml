apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: {{ include "helm-sandbox.clusterName" . }}
  labels: {{- include "helm-sandbox.labels" . | nindent 4 }}
  annotations: {{- include "helm-sandbox.webhooksAnnotations" . | nindent 4 }}
webhooks:
  - name: expand.helm-sandbox.local
    reinvocationPolicy: IfNeeded
    {{- include "helm-sandbox.webhook" (list . "expand") | nindent 4 }}
    {{- include "helm-sandbox.stubs" . | nindent 4 }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: {{ include "helm-sandbox.clusterName" . }}
  labels: {{- include "helm-sandbox.labels" . | nindent 4 }}
  annotations: {{- include "helm-sandbox.webhooksAnnotations" . | nindent 4 }}
webhooks:
  - name: validate.helm-sandbox.local
    {{- include "helm-sandbox.webhook" (list . "validate") | nindent 4 }}
    {{- include "helm-sandbox.stubs" . | nindent 4 }}
  # While the server is down an edit goes through, since it may be what brings the server back.
  - name: config.helm-sandbox.local
    failurePolicy: Ignore
    timeoutSeconds: 10
    {{- include "helm-sandbox.webhook" (list . "config") | nindent 4 }}
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ quote .Release.Namespace }}}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [configmaps], operations: [CREATE, UPDATE]}
    matchConditions:
      - name: ours-and-not-by-the-server
        expression: request.name in ['helm-sandbox', 'helm-sandbox-check'] && request.userInfo.username != '{{ include "helm-sandbox.username" . }}'
  # It only warns, so a Deployment never depends on it.
  - name: misplaced.helm-sandbox.local
    failurePolicy: Ignore
    timeoutSeconds: 2
    {{- include "helm-sandbox.webhook" (list . "misplaced") | nindent 4 }}
    {{- include "helm-sandbox.watched" . | nindent 4 }}
    rules:
      - {apiGroups: [apps], apiVersions: [v1], resources: [deployments], operations: [CREATE, UPDATE]}
    matchConditions:
      - name: annotated
        expression: >-
          {{ include "helm-sandbox.annotated" "object" }} ||
          has(object.spec.template.metadata) && {{ include "helm-sandbox.annotated" "object.spec.template" }}
