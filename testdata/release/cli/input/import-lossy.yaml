kind: SandboxSet
metadata: {name: cheap}
spec:
  replicas: 3
  templateRef: {name: full}
  persistentContents: [ip]
  patch: {spec: {containers: [{name: main, resources: {requests: {cpu: 100m}}}]}}
---
kind: SandboxTemplate
metadata: {name: full}
spec: {template: {spec: {containers: [{name: main, image: 'a:1', Args: [x]}]}}}
