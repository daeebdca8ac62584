apiVersion: v1
kind: Service
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
spec:
  selector: {{- include "helm-sandbox.selector" . | nindent 4 }}
  ports:
    - {name: webhook, port: 443, targetPort: webhook}
    - {name: api, port: 10000, targetPort: api}
    - {name: metrics, port: 8080, targetPort: metrics}
