apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s1
  annotations:
    helm-sandbox/tempalte: plain
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s2
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/zzzzzz: a
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s3
  annotations:
    Helm-Sandbox/template: plain
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s4
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/prewarm: always
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s5
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/prewarm: ''
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s6
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/prewarm: never
    helm-sandbox/cpus: "1"
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s7
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/port: 80
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s8
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/args: [a]
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s9
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/env: {A: b}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s10
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/args: a
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s11
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/args: '[[a]]'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s12
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/env: '[A]'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s13
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/env: '{A=1}'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s14
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/env: '{A: a, A: b}'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s15
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/metadata: '{a'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s16
  annotations:
    helm-sandbox/template: plian
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s17
  annotations:
    helm-sandbox/template: runtime
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s18
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/cpu: two
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s19
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/port: http
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s20
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/port: "22"
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s21
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/timeout: soon
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s22
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/memory: 200m
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s23
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/cpu: "2"
    helm-sandbox/cpu-limit: "1"
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s24
  annotations:
    helm-sandbox/image: elsewhere.example/a:1
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s25
  annotations:
    helm-sandbox/image: Not An Image
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s26
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/metadata: '{runtimeClassName: runc}'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s27
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {hostNetwork: true}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s28
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {automountServiceAccountToken: true}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s29
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {volumes: [{name: h, hostPath: {path: /}}]}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s30
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {containers: [{name: sandbox, securityContext: {privileged: true}}]}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s31
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {containers: [{name: sandbox, securityContext: {capabilities: {add: [NET_ADMIN]}}}]}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s32
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {containers: [{name: sandbox, securityContext: {allowPrivilegeEscalation: true}}]}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s33
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {containers: [{name: sandbox, image: 'a:1'}]}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s34
  annotations:
    helm-sandbox/template: plain
spec: {template: {spec: {hostnmae: a}}}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s35
  annotations:
    helm-sandbox/template: plain
  labels: {sbx-pool: 'true'}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s36
  annotations:
    helm-sandbox/template: plain
    sandbox-data: '{}'
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: s37
  annotations:
    helm-sandbox/template: plain
spec: {replicas: many}
