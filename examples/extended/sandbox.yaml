apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{ .Sandbox.Name }}
spec:
  selector:
    matchLabels:
      sandbox: {{ .Sandbox.Name }}
  template:
    spec:
      automountServiceAccountToken: false
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      {{- with .Sandbox.Metadata.nfsServer }}
      volumes:
        - name: data
          nfs: {server: {{ . }}, path: /sandboxes}
      {{- end }}
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
          command: [{{ .Sandbox.Cmd }}]
          args: {{ toJson .Sandbox.Args }}
          env:
            {{- range $name, $value := .Sandbox.EnvVars }}
            - {name: {{ $name }}, value: {{ $value }}}
            {{- end }}
          resources:
            requests: {cpu: {{ .Sandbox.CPU }}, memory: {{ .Sandbox.Memory }}}
            limits: {cpu: {{ .Sandbox.CPULimit }}, memory: {{ .Sandbox.MemoryLimit }}}
          {{- if .Sandbox.Metadata.nfsServer }}
          volumeMounts:
            - {name: data, mountPath: /workspace, subPath: {{ .Sandbox.Name }}}
          {{- end }}
        {{- range .Values.sidecars }}
        - {{ toJson . }}
        {{- end }}
