{{- if include "helm-sandbox.ownsConfig" . }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
  annotations:
    # An upgrade's data is checked by the old server, which does not know these yet.
    chart.helm-sandbox/pool-namespaces: {{ include "helm-sandbox.poolNamespaces" . | quote }}
data:
  {{- with .Values.config }}
  {{- if or .templates (kindIs "slice" .templates) }}
  config-templates: {{ kindIs "string" .templates | ternary .templates (toPrettyJson .templates) | toJson }}
  {{- end }}
  {{- with .sandboxTemplate }}
  config-sandbox-template: {{ toJson . }}
  {{- end }}
  {{- with .values }}
  config-values: {{ kindIs "string" . | ternary . (toYaml .) | toJson }}
  {{- end }}
  {{- range $name, $text := .policies }}
  {{ printf "%s.rego" (trimSuffix ".rego" $name) | quote }}: {{ toJson $text }}
  {{- end }}
  {{- end }}
{{- end }}
