{{- with $address := include "helm-sandbox.bundledRegistry" . }}
{{- $values := $.Values.checkpoints.bundled }}
{{- $image := $values.image | default "docker.io/library/registry:3.0.0" }}
{{- $stored := (lookup "v1" "Secret" $.Release.Namespace "helm-sandbox-registry").data | default dict }}
{{- $password := $stored.password | default "" | b64dec | default (randAlphaNum 40) }}
{{- $auths := dict $address (dict "username" "helm-sandbox" "password" $password) }}
{{- $containerSecurity := "{allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}" }}
apiVersion: v1
kind: Secret
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
type: kubernetes.io/dockerconfigjson
data:
  password: {{ b64enc $password }}
  htpasswd: {{ and $stored.password $stored.htpasswd | default (htpasswd "helm-sandbox" $password | b64enc) }}
  .dockerconfigjson: {{ dict "auths" $auths | toJson | b64enc }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
data:
  config.yml: |
    version: 0.1
    log: {level: warn, accesslog: {disabled: true}}
    http: {addr: ":5000", relativeurls: true}
    auth: {htpasswd: {realm: helm-sandbox, path: /auth/htpasswd}}
    storage:
      filesystem: {rootdirectory: /storage}
      delete: {enabled: true}
  sweep.sh: {{ $.Files.Get "files/sweep.sh" | quote }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
  annotations:
    # It has the only copy of each stored sandbox's files, and sandboxes outlast the release.
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
spec:
  accessModes: [ReadWriteOnce]
  {{- with $values.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ $values.size | default "100Gi" | quote }}
---
apiVersion: v1
kind: Service
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
spec:
  selector: {{- include "helm-sandbox.registrySelector" $ | nindent 4 }}
  ports:
    - {name: registry, port: 5000, targetPort: registry}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "helm-sandbox.registrySelector" $ | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 5000}]
      from:
        - podSelector:
            matchLabels: {{- include "helm-sandbox.selector" $ | nindent 14 }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "helm-sandbox.registryMetadata" $ | nindent 2 }}
spec:
  replicas: 1
  # The volume can be on one node at a time.
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "helm-sandbox.registrySelector" $ | nindent 6 }}
  template:
    metadata:
      labels: {{- include "helm-sandbox.registrySelector" $ | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        {{- if include "helm-sandbox.fixedUser" $ }}
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        {{- end }}
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      containers:
        - name: registry
          image: {{ quote $image }}
          command: [registry, serve, /config/config.yml]
          env:
            - {name: OTEL_TRACES_EXPORTER, value: none}
          ports:
            - {name: registry, containerPort: 5000}
          readinessProbe:
            httpGet: {path: /, port: registry}
            periodSeconds: 2
            timeoutSeconds: 3
          resources: {{ $values.resources | default dict | toJson }}
          securityContext: {{ $containerSecurity }}
          volumeMounts:
            - {name: storage, mountPath: /storage}
            - {name: config, mountPath: /config, readOnly: true}
            - {name: auth, mountPath: /auth, readOnly: true}
        - name: sweeper
          image: {{ quote $image }}
          command:
            - sh
            - -c
            - trap exit TERM; while :; do sh /config/sweep.sh /storage; sleep 60 & wait; done
          resources:
            requests: {cpu: 10m, memory: 16Mi}
            limits: {memory: 128Mi}
          securityContext: {{ $containerSecurity }}
          volumeMounts:
            - {name: storage, mountPath: /storage}
            - {name: config, mountPath: /config, readOnly: true}
      volumes:
        - name: storage
          persistentVolumeClaim: {claimName: helm-sandbox-registry}
        - name: config
          configMap: {name: helm-sandbox-registry}
        - name: auth
          secret:
            secretName: helm-sandbox-registry
            items: [{key: htpasswd, path: htpasswd}]
{{- end }}
