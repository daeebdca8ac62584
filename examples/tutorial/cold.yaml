apiVersion: apps/v1
kind: ReplicaSet
metadata:
  name: cold-box
  annotations:
    helm-sandbox/template: hello
    helm-sandbox/timeout: 30m
    helm-sandbox/args: '[-c, "trap exit TERM; httpd -f -p 8080 & wait"]'
