# Valid pod templates for the test to mutate. One that has no containers gets a plain one.
plain: {}
metadata:
  metadata:
    labels: {example.com/tier: web}
    annotations:
      example.com/note: any text
      controller.kubernetes.io/pod-deletion-cost: "5"
    finalizers: [example.com/hold]
process:
  spec:
    containers:
      - name: sandbox
        image: example.com/a:1
        imagePullPolicy: IfNotPresent
        command: [sh]
        args: [-c, "true"]
        terminationMessagePolicy: File
        ports:
          - {name: http, containerPort: 80, protocol: TCP, hostPort: 8080}
          - {name: dns, containerPort: 53, protocol: UDP, hostPort: 8053}
      - {name: helper, image: example.com/b:1, ports: [{name: admin, containerPort: 81}]}
environment:
  spec:
    containers:
      - name: sandbox
        image: example.com/a:1
        env:
          - {name: A, value: a}
          - {name: B, valueFrom: {fieldRef: {apiVersion: v1, fieldPath: status.podIP}}}
          - {name: C, valueFrom: {fieldRef: {fieldPath: "metadata.labels['app']"}}}
          - {name: D, valueFrom: {resourceFieldRef: {resource: limits.cpu, divisor: 1m}}}
          - {name: E, valueFrom: {configMapKeyRef: {name: settings, key: e}}}
          - {name: F, valueFrom: {secretKeyRef: {name: keys, key: f}}}
        envFrom:
          - {prefix: P_, configMapRef: {name: settings}}
          - {secretRef: {name: keys}}
probes:
  spec:
    containers:
      - name: sandbox
        image: example.com/a:1
        livenessProbe:
          httpGet: {path: /, port: 80, scheme: HTTP, httpHeaders: [{name: X-Probe, value: a}]}
          terminationGracePeriodSeconds: 5
        readinessProbe: {exec: {command: ["true"]}, successThreshold: 2}
        startupProbe: {tcpSocket: {port: http}, periodSeconds: 1}
      - {name: helper, image: example.com/b:1, livenessProbe: {grpc: {port: 90}}}
hooks:
  spec:
    terminationGracePeriodSeconds: 20
    containers:
      - name: sandbox
        image: example.com/a:1
        lifecycle: {postStart: {exec: {command: ["true"]}}, preStop: {sleep: {seconds: 10}}}
      - name: helper
        image: example.com/b:1
        lifecycle: {postStart: {httpGet: {port: 80}}, preStop: {tcpSocket: {port: 80}}}
init-containers:
  spec:
    initContainers:
      - {name: setup, image: example.com/b:1}
      - name: proxy
        image: example.com/b:1
        restartPolicy: Always
        readinessProbe: {tcpSocket: {port: 80}}
        lifecycle: {preStop: {exec: {command: ["true"]}}}
resources:
  spec:
    resourceClaims:
      - {name: gpu, resourceClaimName: shared}
      - {name: nic, resourceClaimTemplateName: fast}
    containers:
      - name: sandbox
        image: example.com/a:1
        resizePolicy:
          - {resourceName: cpu, restartPolicy: NotRequired}
          - {resourceName: memory, restartPolicy: RestartContainer}
        resources:
          requests: {cpu: 100m, memory: 64Mi, nvidia.com/gpu: 1, hugepages-2Mi: 4Mi}
          limits: {cpu: 500m, memory: 128Mi, nvidia.com/gpu: 1, hugepages-2Mi: 4Mi, ephemeral-storage: 1Gi}
          claims: [{name: gpu, request: one}, {name: nic}]
pod-resources:
  spec:
    resources: {requests: {cpu: 500m, memory: 128Mi}, limits: {cpu: 1, memory: 1Gi}}
    containers:
      - {name: sandbox, image: example.com/a:1, resources: {requests: {cpu: 100m}, limits: {memory: 128Mi}}}
pod-security:
  spec:
    os: {name: linux}
    serviceAccountName: runner
    securityContext:
      runAsUser: 1000
      supplementalGroups: [10]
      supplementalGroupsPolicy: Strict
      fsGroupChangePolicy: Always
      seLinuxChangePolicy: Recursive
      seLinuxOptions: {level: s0}
      seccompProfile: {type: Localhost, localhostProfile: profiles/a.json}
      appArmorProfile: {type: RuntimeDefault}
      sysctls: [{name: kernel.shm_rmid_forced, value: "1"}, {name: net.core.somaxconn, value: "9"}]
container-security:
  spec:
    hostUsers: false
    containers:
      - name: sandbox
        image: example.com/a:1
        securityContext:
          allowPrivilegeEscalation: false
          capabilities: {add: [NET_ADMIN], drop: [ALL]}
          procMount: Unmasked
          seccompProfile: {type: RuntimeDefault}
          appArmorProfile: {type: Localhost, localhostProfile: mine}
windows:
  spec:
    os: {name: windows}
    hostNetwork: true
    securityContext: {windowsOptions: {hostProcess: true, runAsUserName: 'NT AUTHORITY\SYSTEM'}}
    containers:
      - name: sandbox
        image: example.com/a:1
        securityContext: {windowsOptions: {gmsaCredentialSpecName: spec}}
host:
  spec:
    hostNetwork: true
    hostPID: true
    dnsPolicy: ClusterFirstWithHostNet
    containers: [{name: sandbox, image: example.com/a:1, ports: [{containerPort: 80, hostPort: 80}]}]
names:
  spec:
    hostname: box
    subdomain: boxes
    shareProcessNamespace: true
    dnsPolicy: None
    dnsConfig: {nameservers: [192.0.2.1], searches: [example.com], options: [{name: ndots, value: "2"}]}
    hostAliases: [{ip: 192.0.2.2, hostnames: [a.example.com]}]
    imagePullSecrets: [{name: pull}]
    readinessGates: [{conditionType: example.com/ready}]
    schedulingGates: [{name: example.com/quota}, {name: second}]
tolerations:
  spec:
    nodeSelector: {kubernetes.io/os: linux}
    tolerations:
      - {key: a, operator: Equal, value: b, effect: NoSchedule}
      - {operator: Exists, effect: NoExecute, tolerationSeconds: 5}
node-affinity:
  spec:
    affinity:
      nodeAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
          nodeSelectorTerms:
            - matchExpressions: [{key: zone, operator: In, values: [a, b]}, {key: gpu, operator: Exists}]
              matchFields: [{key: metadata.name, operator: NotIn, values: [node-1]}]
        preferredDuringSchedulingIgnoredDuringExecution:
          - {weight: 10, preference: {matchExpressions: [{key: cores, operator: Gt, values: ["4"]}]}}
pod-affinity:
  metadata: {labels: {app: web, team: a}}
  spec:
    affinity:
      podAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
          - topologyKey: zone
            labelSelector: {matchLabels: {app: web}}
            namespaces: [default]
            matchLabelKeys: [team]
            mismatchLabelKeys: [tenant]
      podAntiAffinity:
        preferredDuringSchedulingIgnoredDuringExecution:
          - weight: 100
            podAffinityTerm:
              topologyKey: kubernetes.io/hostname
              labelSelector: {matchExpressions: [{key: app, operator: In, values: [web]}]}
              namespaceSelector: {matchExpressions: [{key: team, operator: Exists}]}
spread:
  metadata: {labels: {app: web, team: a}}
  spec:
    topologySpreadConstraints:
      - maxSkew: 1
        topologyKey: zone
        whenUnsatisfiable: DoNotSchedule
        minDomains: 2
        labelSelector: {matchLabels: {app: web}}
        matchLabelKeys: [team]
      - {maxSkew: 2, topologyKey: zone, whenUnsatisfiable: ScheduleAnyway, nodeTaintsPolicy: Honor}
image-volume:
  spec:
    volumes: [{name: model, image: {reference: example.com/model:1, pullPolicy: Always}}]
mounts:
  spec:
    volumes:
      - {name: scratch, emptyDir: {medium: Memory, sizeLimit: 1Gi}}
      - {name: host, hostPath: {path: /var/log, type: Directory}}
      - {name: disk, persistentVolumeClaim: {claimName: disk}}
    containers:
      - name: sandbox
        image: example.com/a:1
        volumeMounts:
          - {name: scratch, mountPath: /scratch, subPath: a, mountPropagation: HostToContainer}
          - {name: host, mountPath: /log, subPathExpr: $(A), readOnly: true, recursiveReadOnly: Enabled}
        volumeDevices: [{name: disk, devicePath: /dev/disk}]
files:
  spec:
    volumes:
      - {name: a, secret: {secretName: keys, defaultMode: 256, items: [{key: a, path: a, mode: 256}]}}
      - {name: b, configMap: {name: settings, items: [{key: b, path: etc/b}]}}
      - name: c
        downwardAPI:
          items:
            - {path: labels, fieldRef: {fieldPath: metadata.labels}}
            - {path: memory, resourceFieldRef: {containerName: sandbox, resource: limits.memory, divisor: 1Mi}}
projected:
  spec:
    volumes:
      - name: all
        projected:
          sources:
            - secret: {name: keys, items: [{key: a, path: a}]}
            - configMap: {name: settings, items: [{key: b, path: b}]}
            - downwardAPI: {items: [{path: name, fieldRef: {fieldPath: metadata.name}}]}
            - serviceAccountToken: {path: token, expirationSeconds: 600}
ephemeral:
  spec:
    volumes:
      - name: data
        ephemeral:
          volumeClaimTemplate:
            metadata: {labels: {app: web}, annotations: {note: a}}
            spec:
              accessModes: [ReadWriteOnce, ReadOnlyMany]
              resources: {requests: {storage: 1Gi}}
              storageClassName: fast
              selector: {matchLabels: {tier: gold}}
              dataSource: {apiGroup: snapshot.storage.k8s.io, kind: VolumeSnapshot, name: base}
      - name: clone
        ephemeral:
          volumeClaimTemplate:
            spec:
              accessModes: [ReadWriteOncePod]
              resources: {requests: {storage: 1Gi}}
              dataSourceRef: {kind: PersistentVolumeClaim, name: base}
network-storage:
  spec:
    volumes:
      - {name: a, nfs: {server: nfs.example.com, path: /export}}
      - {name: b, csi: {driver: csi.example.com, nodePublishSecretRef: {name: keys}, volumeAttributes: {a: b}}}
      - name: c
        iscsi:
          targetPortal: 192.0.2.1:3260
          iqn: iqn.2001-04.com.example:disk
          initiatorName: eui.0123456789abcdef
          lun: 1
          chapAuthSession: true
          secretRef: {name: keys}
      - {name: d, fc: {targetWWNs: [a], lun: 1}}
      - {name: e, glusterfs: {endpoints: gluster, path: a}}
      - {name: f, rbd: {monitors: [a], image: a}}
      - {name: g, cephfs: {monitors: [a]}}
      - {name: h, quobyte: {registry: "a:1,b:2", volume: a}}
      - {name: i, gitRepo: {repository: a, directory: a}}
vendor-storage:
  spec:
    volumes:
      - {name: a, gcePersistentDisk: {pdName: a}}
      - {name: b, awsElasticBlockStore: {volumeID: a}}
      - {name: c, azureDisk: {diskName: a, diskURI: /subscriptions/a, kind: Managed}}
      - {name: d, azureFile: {secretName: keys, shareName: a}}
      - {name: e, cinder: {volumeID: a, secretRef: {name: keys}}}
      - {name: f, flexVolume: {driver: example.com/a, options: {a: b}}}
      - {name: g, flocker: {datasetName: a}}
      - {name: h, vsphereVolume: {volumePath: a}}
      - {name: i, photonPersistentDisk: {pdID: a}}
      - {name: j, portworxVolume: {volumeID: a}}
      - {name: k, scaleIO: {gateway: a, system: a, volumeName: a, secretRef: {name: keys}}}
      - {name: l, storageos: {volumeName: a, secretRef: {name: keys}}}
