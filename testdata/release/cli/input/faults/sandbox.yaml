apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: {{ .Sandbox.Name }}
spec:
  selector:
    matchLabels: {sandbox: {{ .Sandbox.Name }}{{ if .Sandbox.IsPool }}, idle: "1"{{ end }}}
  template:
    spec:
      automountServiceAccountToken: false
      hostPID: true
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
          {{- if .Sandbox.Cmd }}
          comand: [{{ .Sandbox.Cmd }}]
          {{- end }}
          {{- if .Sandbox.TemplateObj.NoStartupProbe }}
          stdin: maybe
          {{- end }}
