apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "helm-sandbox.selector" . | nindent 6 }}
