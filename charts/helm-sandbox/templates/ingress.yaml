{{- with .Values.ingress }}
{{- if .enabled }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "helm-sandbox.metadata" (list $ "helm-sandbox") | nindent 2 }}
  annotations: {{ toJson .annotations }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .tls }}
  tls: {{ toJson . }}
  {{- end }}
  rules:
    {{- $hosts := .hosts | default (list "") }}
    {{- with $.Values.api.domain }}
    {{- $hosts = append $hosts (printf "*.%s" (splitList ":" . | first)) }}
    {{- end }}
    {{- range uniq $hosts }}
    - host: {{ quote . }}
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: helm-sandbox, port: {name: api}}}}
    {{- end }}
{{- end }}
{{- end }}
