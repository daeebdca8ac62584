{{- /*
One sandbox, as a Go template with Helm's functions.

  .Sandbox    the request merged with its template; .Sandbox.TemplateObj is the catalogue entry
  .RawData    the same, as JSON
  .Namespace  where the sandbox goes
  .Values     values.yaml

A request's text needs no quoting: it stays text wherever you print it.
*/ -}}

{{- define "labels" -}}
owner: agent-sandbox
sandbox: {{ .Sandbox.Name }}
sbx-id: {{ .Sandbox.ID }}
sbx-user: {{ .Sandbox.User }}
sbx-template: {{ .Sandbox.Template }}
sbx-pool: {{ .Sandbox.IsPool }}
{{- end -}}

apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{ .Sandbox.Name }}
  namespace: {{ .Namespace }}
  labels: {{- include "labels" . | nindent 4 }}
  annotations:
    sandbox-data: {{ .RawData }}
spec:
  replicas: 1
  selector:
    matchLabels:
      sandbox: {{ .Sandbox.Name }}
  template:
    metadata:
      labels: {{- include "labels" . | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      {{- if kindIs "bool" .Values.enableServiceLinks }}
      enableServiceLinks: {{ .Values.enableServiceLinks }}
      {{- end }}
      {{- with .Sandbox.Metadata.runtimeClassName | default .Values.runtimeClassName }}
      runtimeClassName: {{ . }}
      {{- end }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector: {{ toJson . }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{ toJson . }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity: {{ toJson . }}
      {{- end }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - {{ kindIs "string" . | ternary (dict "name" .) . | toJson }}
        {{- end }}
      {{- end }}
      {{- with .Values.podSecurityContext }}
      securityContext: {{ toJson . }}
      {{- end }}
      {{- with .Values.volumes }}
      volumes: {{ toJson . }}
      {{- end }}
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
          imagePullPolicy: IfNotPresent
          {{- with .Sandbox.Cmd }}
          command: [{{ . }}]
          {{- end }}
          {{- with .Sandbox.Args }}
          args:
            {{- range . }}
            - {{ . }}
            {{- end }}
          {{- end }}
          {{- with .Sandbox.Workdir }}
          workingDir: {{ . }}
          {{- end }}
          ports:
            - containerPort: {{ .Sandbox.Port }}
          env:
            {{- if not .Sandbox.EnvVars.INSTANCE_NAME }}
            - name: INSTANCE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            {{- end }}
            {{- range $name, $value := .Sandbox.EnvVars }}
            - name: {{ $name }}
              value: {{ quote $value }}
            {{- end }}
          resources:
            requests:
              cpu: {{ .Sandbox.CPU }}
              memory: {{ .Sandbox.Memory }}
            limits:
              cpu: {{ .Sandbox.CPULimit }}
              memory: {{ .Sandbox.MemoryLimit }}
          {{- if not .Sandbox.TemplateObj.NoStartupProbe }}
          startupProbe:
            tcpSocket:
              port: {{ .Sandbox.Port }}
            periodSeconds: 1
            failureThreshold: 600
          {{- end }}
          {{- with .Values.securityContext }}
          securityContext: {{ toJson . }}
          {{- end }}
          {{- with .Values.volumeMounts }}
          volumeMounts: {{ toJson . }}
          {{- end }}
        {{- range .Values.sidecars }}
        - {{ toJson . }}
        {{- end }}
