apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: my-box
  annotations:
    helm-sandbox/template: python
