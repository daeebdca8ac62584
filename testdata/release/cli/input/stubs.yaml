apiVersion: v1
kind: ConfigMap
metadata: {name: bystander}
data: {a: b}
---
apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: every-annotation
  namespace: work
  labels: {colour: blue}
  annotations:
    helm-sandbox/template: plain
    helm-sandbox/image: example.com/own:1
    helm-sandbox/user: bob
    helm-sandbox/cmd: sh
    helm-sandbox/args: '[-c, sleep 60]'
    helm-sandbox/env: '{A: b}'
    helm-sandbox/metadata: '{job: nightly}'
    helm-sandbox/port: "81"
    helm-sandbox/cpu: 100m
    helm-sandbox/memory: 64Mi
    helm-sandbox/cpu-limit: 200m
    helm-sandbox/memory-limit: 128Mi
    helm-sandbox/timeout: 1h
    helm-sandbox/prewarm: none
spec:
  replicas: 2
  template:
    spec: {hostname: box}
