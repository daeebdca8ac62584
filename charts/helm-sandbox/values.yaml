# values.schema.json describes each value.
image:
  repository: helm-sandbox
  tag: dev
  pullPolicy: IfNotPresent
imagePullSecrets: []
replicaCount: 2

sandboxNamespace: sandboxes
watchNamespaces: []
admission:
  sandboxesOnly: []

# With any of these set, Helm owns the ConfigMap. With none, the server seeds it once.
config:
  templates: null
  sandboxTemplate: null
  values: null
  policies: null

defaultTemplate: ""
defaultImage: ""

api:
  keysSecret: helm-sandbox-keys
ingress:
  enabled: false
  className: ""
  hosts: []
  annotations: {}
  tls: []

certificate:
  lifetime: 8760h

resources:
  requests:
    cpu: 100m
    memory: 128Mi
  limits:
    memory: 512Mi
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podAnnotations: {}
podLabels: {}
