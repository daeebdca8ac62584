- {name: plain, description: Only the required fields., image: 'busybox:1.37'}
- name: full
  description: Every field that reaches the pod.
  image: example.com/team/full:2.0
  port: "9000"
  cmd: serve
  args: [--verbose, 2]
  envVars: {MODE: template, KEPT: "yes"}
  metadata: {runtimeClassName: gvisor}
  Resources: {cpu: 0.25, memory: 256Mi, cpuLimit: 1, memoryLimit: 1Gi}
- name: runtime
  description: A family of images.
  type: dynamic
  pattern: ^run-(?P<name>.+)\.(?P<version>.+)$
  image: example.com/runtimes/<name>:<version>
- {name: newest, description: It earns a warning., image: 'busybox:latest', noStartupProbe: true}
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
- name: base
  description: A closed sandbox with a disk of its own.
  image: busybox:1.37
  network: {mode: internet-only}
  volumeClaimTemplates:
    - metadata: {name: home}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 1Gi}}
  patch:
    spec:
      containers:
        - name: sandbox
          volumeMounts: [{name: home, mountPath: /home}]

- name: agent
  description: The same, with a file server that is up before the claim.
  templateRef: base
  warmProcesses:
    - name: files
      command: [httpd, -f, -p, 8080]
      cwd: /home
      probes:
        readiness: {tcpSocket: {port: 8080}}
  pool: {size: 2}
