nodeSelector: [a]
tolerations: all
affinity: 1
imagePullSecrets: {name: a}
runtimeClassName: [a]
priorityClassName: {a: b}
podSecurityContext: strict
securityContext: true
volumes: a
volumeMounts: 1.5
sidecars: {}
ownKey: [is, fine]
policy:
  severity: {image-latest: loud, name-style: [warn], description: true, limit-ratio: false}
  strict: very
  allowedRegistries: ['', [a]]
  maxCPU: [1]
  maxMemory: {}
  maxPoolSize: -1
  lockedMetadata: a
  maxCpus: 1
  zzzzzz: 1
