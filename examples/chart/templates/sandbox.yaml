apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{ .Release.Name | quote }}
  annotations:
    helm-sandbox/template: {{ .Values.template | quote }}
    helm-sandbox/timeout: {{ .Values.timeout | quote }}
    helm-sandbox/on-timeout: stop
# "helm lint" demands a selector of every ReplicaSet. The webhook fills this one in.
spec: {selector: {matchLabels: {}}}
