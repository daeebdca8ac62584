{{- $steps := .Values.build.network | default dict }}
{{- if and (or $steps.allowDomains $steps.denyDomains) (not (include "helm-sandbox.egress" .)) }}
{{- fail "build.network has rules by domain, which need the egress proxy; set egress.enabled" }}
{{- end }}
{{- if include "helm-sandbox.egress" . }}
{{- $egress := .Values.egress }}
{{- $secrets := $egress.secretNamespace | default .Release.Namespace }}
{{- if has $secrets (include "helm-sandbox.poolNamespaces" . | splitList " ") }}
{{- fail (printf "egress.secretNamespace: sandboxes run in %s, and could mount the credentials there; choose another namespace" $secrets) }}
{{- end }}
{{- $name := print (include "helm-sandbox.clusterName" .) "-egress" }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "helm-sandbox.egress.metadata" . | nindent 2 }}
{{- include "helm-sandbox.role" (list . "helm-sandbox-egress" .Release.Namespace "helm-sandbox.rules.egress.authority" "helm-sandbox-egress") }}
{{- include "helm-sandbox.role" (list . (print $name "-credentials") $secrets "helm-sandbox.rules.egress.credentials" "helm-sandbox-egress") }}
{{- range include "helm-sandbox.egress.namespaces" . | splitList " " }}
{{- include "helm-sandbox.role" (list $ $name . "helm-sandbox.rules.egress.pods" "helm-sandbox-egress") }}
{{- end }}
---
# The server fills it with the proxy's certificate authority.
apiVersion: v1
kind: Secret
metadata: {{- include "helm-sandbox.egress.metadata" . | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "helm-sandbox.egress.metadata" . | nindent 2 }}
spec:
  selector: {{- include "helm-sandbox.egress.selector" . | nindent 4 }}
  ports:
    - {name: proxy, port: 3128, targetPort: proxy}
    - {name: metrics, port: 8080, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "helm-sandbox.egress.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "helm-sandbox.egress.selector" . | nindent 6 }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "helm-sandbox.egress.metadata" . | nindent 2 }}
spec:
  replicas: {{ dig "replicaCount" 2 $egress }}
  selector:
    matchLabels: {{- include "helm-sandbox.egress.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- (include "helm-sandbox.egress.metadata" . | fromYaml).labels | toYaml | nindent 8 }}
    spec:
      serviceAccountName: helm-sandbox-egress
      {{- include "helm-sandbox.podSettings" (list . (include "helm-sandbox.egress.selector" .)) | nindent 6 }}
      containers:
        - name: proxy
          image: {{ include "helm-sandbox.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          command: [/sandbox-egress]
          env:
            - name: POD_NAMESPACE
              value: {{ quote .Release.Namespace }}
            - name: SECRET_NAMESPACE
              value: {{ quote $secrets }}
            - name: WATCH_NAMESPACES
              value: {{ include "helm-sandbox.egress.namespaces" . | quote }}
            - name: EGRESS_EXTRA_CA
              value: {{ $egress.extraCA | default "" | quote }}
            - name: LOG_LEVEL
              value: {{ .Values.logLevel | default "info" | quote }}
            - name: LOG_FORMAT
              value: {{ .Values.logFormat | default "json" | quote }}
          ports:
            - {name: proxy, containerPort: 3128}
            - {name: metrics, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop:
              # Pods go on connecting for a moment after this one leaves the Service.
              sleep: {seconds: 5}
          resources: {{ $egress.resources | default dict | toJson }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
{{- end }}
