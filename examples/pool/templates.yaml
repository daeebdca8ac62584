- name: web
  description: A web server that idles small, and starts serving when it is claimed.
  image: busybox:1.37
  cmd: httpd
  args: [-f, -p, "8080"]
  resources: {cpu: 100m, memory: 64Mi, cpuLimit: 500m, memoryLimit: 256Mi}
  pool:
    minIdle: 2
    maxIdle: 10
    warmupCmd: httpd,-f -p 8888
    probePort: 8888
    startupCmd: httpd -p 8080
    passEnv: true
    resources: {cpu: 10m, memory: 16Mi, cpuLimit: 50m, memoryLimit: 32Mi}
    subsets:
      - name: small
        size: 2
        patch:
          spec:
            containers:
              - name: sandbox
                resources: {requests: {cpu: 1m}}
