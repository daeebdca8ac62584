# The server fills these. They are declared here so that they go with the release, and are left
# empty so that an upgrade does not fight the server over their content.
apiVersion: v1
kind: Secret
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox-tls") | nindent 2 }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox-status") | nindent 2 }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox-pools") | nindent 2 }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox-signing") | nindent 2 }}
