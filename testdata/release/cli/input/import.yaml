apiVersion: extensions.agents.x-k8s.io/v1beta1
kind: SandboxWarmPool
metadata:
  name: notebooks
spec:
  replicas: 2
  sandboxTemplateRef: {name: notebook}
---
apiVersion: extensions.agents.x-k8s.io/v1beta1
kind: SandboxTemplate
metadata:
  name: notebook
spec:
  podTemplate:
    spec:
      restartPolicy: OnFailure
      runtimeClassName: gvisor
      containers:
        - name: jupyter
          image: registry.example.com/notebook:4.2
          ports: [{containerPort: 8888}]
          resources:
            limits: {cpu: 1, memory: 2Gi}
