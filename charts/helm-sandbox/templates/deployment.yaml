{{- $checkpoints := include "helm-sandbox.checkpointRegistry" . | fromJson }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "helm-sandbox.metadata" (list . "helm-sandbox") | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  selector:
    matchLabels: {{- include "helm-sandbox.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "helm-sandbox.labels" . | nindent 8 }}
        {{- if include "helm-sandbox.secretPaths" . }}
        helm-sandbox/secret-paths: "true"
        {{- end }}
        {{- range $key, $value := .Values.podLabels }}
        {{ quote $key }}: {{ quote $value }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- range $key, $value := . }}
        {{ quote $key }}: {{ quote $value }}
        {{- end }}
      {{- end }}
    spec:
      serviceAccountName: helm-sandbox
      terminationGracePeriodSeconds: 45
      {{- include "helm-sandbox.podSettings" (list . (include "helm-sandbox.selector" .)) | nindent 6 }}
      containers:
        - name: server
          image: {{ include "helm-sandbox.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          env:
            - name: POD_NAMESPACE
              value: {{ quote .Release.Namespace }}
            - name: MEMORY_LIMIT
              valueFrom:
                resourceFieldRef: {resource: limits.memory, divisor: "1"}
            - name: CONFIGMAP_NAME
              value: helm-sandbox
            - name: CONFIG_OWNER
              value: {{ include "helm-sandbox.ownsConfig" . | empty | ternary "server" "helm" }}
            - name: SANDBOX_NAMESPACE
              value: {{ quote .Values.sandboxNamespace }}
            - name: POOL_NAMESPACES
              value: {{ include "helm-sandbox.poolNamespaces" . | splitList " " | rest | join " " | quote }}
            - name: WATCH_NAMESPACES
              value: {{ include "helm-sandbox.namespaces" . | quote }}
            - name: SANDBOX_DEFAULT_TEMPLATE
              value: {{ quote .Values.defaultTemplate }}
            - name: SANDBOX_DEFAULT_IMAGE
              value: {{ quote .Values.defaultImage }}
            - name: SANDBOX_INIT_IMAGE
              value: {{ include "helm-sandbox.image" . | quote }}
            - name: BUILD_SETTINGS
              value: {{ set (deepCopy .Values.build) "imagePullSecrets" .Values.imagePullSecrets | toJson | quote }}
            - name: DOCKER_CONFIG
              value: /registry
            - name: CHECKPOINT_REGISTRY
              value: {{ $checkpoints.registry | default "" | quote }}
            - name: CHECKPOINT_SETTINGS
              {{- $limits := pick (.Values.checkpoints | default dict) "maxSize" "keepFrozen" }}
              value: {{ set $limits "plainHTTP" $checkpoints.plainHTTP | toJson | quote }}
            - name: KEYS_SECRET
              value: {{ quote .Values.api.keysSecret }}
            - name: SANDBOX_DOMAIN
              value: {{ .Values.api.domain | default "" | quote }}
            - name: PUBLIC_TRAFFIC
              value: {{ .Values.api.publicTraffic | default "onRequest" | quote }}
            - name: SHARE_FACTOR
              value: {{ .Values.api.shareFactor | default 1 | int | quote }}
            - name: MAX_OPEN_REQUESTS
              value: {{ .Values.api.maxOpenRequests | default 1000 | int | quote }}
            - name: WAIT_FOR_LARGER_NODES
              value: {{ .Values.api.waitForLargerNodes | default false | quote }}
            - name: START_PATIENCE
              value: {{ .Values.api.startPatience | default "50s" | quote }}
            - name: ISOLATE_SANDBOXES
              value: {{ .Values.isolateSandboxes | default false | quote }}
            - name: CLUSTER_CIDRS
              value: {{ .Values.clusterCidrs | default list | join " " | quote }}
            - name: EGRESS_ENABLED
              value: {{ include "helm-sandbox.egress" . | default "false" | quote }}
            - name: EGRESS_EXTRA_CA
              value: {{ (.Values.egress | default dict).extraCA | default "" | quote }}
            - name: RESTORERS
              value: {{ .Values.admission.restorers | default list | toJson | replace "$" "$$" | quote }}
            - name: WEBHOOK_PORT
              value: {{ include "helm-sandbox.webhookPort" . | quote }}
            - name: CERTIFICATE_LIFETIME
              value: {{ quote .Values.certificate.lifetime }}
            {{- with .Values.webhook }}
            {{- if and .clientNames (not .clientCA) }}
            {{- fail "webhook.clientNames needs webhook.clientCA; set it to the authority that signs those certificates" }}
            {{- end }}
            - name: WEBHOOK_CLIENT_CA
              value: {{ .clientCA | default "" | quote }}
            - name: WEBHOOK_CLIENT_NAMES
              value: {{ .clientNames | default list | toJson | quote }}
            {{- end }}
            - name: LOG_LEVEL
              value: {{ .Values.logLevel | default "info" | quote }}
            - name: LOG_FORMAT
              value: {{ .Values.logFormat | default "json" | quote }}
          ports:
            - {name: webhook, containerPort: {{ include "helm-sandbox.webhookPort" . }}}
            - {name: api, containerPort: 10000}
            - {name: metrics, containerPort: 8080}
            - {name: health, containerPort: 8081}
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop:
              # The API server goes on calling for a moment after the pod leaves the Service.
              sleep: {seconds: 5}
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          {{- $secrets := dict }}
          {{- with .Values.build.pushSecret }}{{ $_ := set $secrets "registry" . }}{{ end }}
          {{- with $checkpoints.pushSecret }}{{ $_ := set $secrets "checkpoint-registry" . }}{{ end }}
          {{- with $secrets }}
          volumeMounts:
            {{- range $volume, $_ := . }}
            - {name: {{ $volume }}, mountPath: /{{ $volume }}, readOnly: true}
            {{- end }}
      volumes:
        {{- range $volume, $secret := . }}
        - name: {{ $volume }}
          secret:
            secretName: {{ quote $secret }}
            items: [{key: .dockerconfigjson, path: config.json}]
            # Its absence must not take admission down.
            optional: true
        {{- end }}
          {{- end }}
