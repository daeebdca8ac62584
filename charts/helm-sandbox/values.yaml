# values.schema.json describes each value.
image:
  repository: helm-sandbox
  tag: dev
  pullPolicy: IfNotPresent
imagePullSecrets: []
replicaCount: 2

sandboxNamespace: sandboxes
poolNamespaces: []
watchNamespaces: []
admission:
  sandboxesOnly: []
  restorers: []

isolateSandboxes: false
clusterCidrs: []
egress:
  enabled: false
  replicaCount: 2
  secretNamespace: ""
  extraCA: ""
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 512Mi}

# If you set any of these, Helm owns the ConfigMap. If you set none, the server creates it once with the default
# configuration, and upgrades leave it alone.
config:
  templates: null
  sandboxTemplate: null
  values: null
  policies: null

defaultTemplate: ""
defaultImage: ""

api:
  keysSecret: helm-sandbox-keys
  domain: ""
  publicTraffic: onRequest
  maxOpenRequests: 1000
  waitForLargerNodes: false
  startPatience: 50s
  shareFactor: 1
ingress:
  enabled: false
  className: ""
  hosts: []
  annotations: {}
  tls: []

build:
  namespace: ""
  registry: ""
  plainHTTP: false
  pushSecret: ""
  image: quay.io/buildah/stable:v1.41
  timeout: 30m
  maxConcurrent: 2
  maxUploadSize: 512Mi
  resources:
    requests: {cpu: 200m, memory: 256Mi, ephemeral-storage: 1Gi}
    limits: {cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi}
  # Buildah makes a user namespace and mounts in it, which the default profiles forbid.
  securityContext:
    runAsUser: 0
    seccompProfile: {type: Unconfined}
    appArmorProfile: {type: Unconfined}
  network: {}
  runtimeClassName: ""
  nodeSelector: {}
  tolerations: []

checkpoints:
  enabled: true
  # With no registry of their own, checkpoints go to build.registry.
  registry: ""
  plainHTTP: false
  pushSecret: ""
  maxSize: 10Gi
  keepFrozen: 1h
  bundled:
    enabled: false
    image: docker.io/library/registry:3.0.0
    size: 100Gi
    storageClassName: ""
    resources:
      requests: {cpu: 100m, memory: 64Mi}
      limits: {memory: 512Mi}

logLevel: info
logFormat: json

webhook:
  port: 9443
  secretPaths: true
  clientCA: ""
  clientNames: []
  allowCidrs: []
  allowPeers: []

certificate:
  lifetime: 8760h

monitoring:
  serviceMonitor: false
  alerts: false
  dashboard: false
  labels: {}

fixedUser: true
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
