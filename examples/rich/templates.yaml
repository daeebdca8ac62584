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
