{{- /* No rule names the API server on every network plugin, so there is a policy only once the admin has named it. */}}
{{- $webhook := .Values.webhook | default dict }}
{{- if or $webhook.allowCidrs $webhook.allowPeers }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "helm-sandbox.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    # The API, the metrics and the probes.
    - ports: [{port: 10000}, {port: 8080}, {port: 8081}]
    - ports: [{port: {{ include "helm-sandbox.webhookPort" . }}}]
      from:
        {{- range $webhook.allowCidrs }}
        - ipBlock: {cidr: {{ quote . }}}
        {{- end }}
        {{- range $webhook.allowPeers }}
        - {{ toJson . }}
        {{- end }}
{{- end }}
