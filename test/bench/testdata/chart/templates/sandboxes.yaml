{{- define "labels" -}}
owner: agent-sandbox
sandbox: {{ .name }}
sbx-id: {{ quote .id }}
sbx-user: {{ .user }}
sbx-template: {{ .template }}
sbx-pool: "false"
{{- end }}
{{- range .Values.sandboxes }}
{{- $_ := set . "id" (printf "default/%s" .name | sha256sum | trunc 32) }}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{ .name }}
  labels: {{- include "labels" . | nindent 4 }}
  annotations:
    sandbox-data: {{ toJson . | quote }}
spec:
  replicas: 1
  selector:
    matchLabels:
      sandbox: {{ .name }}
  template:
    metadata:
      labels: {{- include "labels" . | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: sandbox
          image: {{ .image }}
          imagePullPolicy: IfNotPresent
          ports:
            - containerPort: 8080
          env:
            - name: INSTANCE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            {{- range $name, $value := .envVars }}
            - name: {{ $name }}
              value: {{ quote $value }}
            {{- end }}
          resources:
            requests: {cpu: {{ .cpu }}, memory: 500Mi}
            limits: {cpu: 1000m, memory: 2000Mi}
          startupProbe:
            tcpSocket:
              port: 8080
            periodSeconds: 1
            failureThreshold: 600
{{- end }}
