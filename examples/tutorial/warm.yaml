apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: warm-box
  annotations:
    helm-sandbox/template: hello
    helm-sandbox/timeout: 30m
