{{- with .Values.admission.sandboxesOnly }}
{{- $name := printf "%s-only" (include "helm-sandbox.clusterName" $) }}
# The API server enforces this by itself, so it also holds while our server is down.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name }}
  labels: {{- include "helm-sandbox.labels" $ | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }}}
    resourceRules:
      - {apiGroups: [apps], apiVersions: [v1], resources: [replicasets, deployments, statefulsets, daemonsets], operations: [CREATE, UPDATE]}
      - {apiGroups: [batch], apiVersions: [v1], resources: [jobs, cronjobs], operations: [CREATE]}
      - {apiGroups: [""], apiVersions: [v1], resources: [pods, pods/ephemeralcontainers, pods/resize], operations: [CREATE, UPDATE]}
  matchConditions:
    - name: not-the-server
      expression: request.userInfo.username != '{{ include "helm-sandbox.username" $ }}'
    # The API server sets request.dryRun, and stores nothing then. The label alone lets nothing pass.
    - name: not-a-dry-run-of-a-template
      expression: >-
        !(request.?dryRun.orValue(false) && request.operation == 'CREATE' &&
        'helm-sandbox/dry-run' in object.metadata.?labels.orValue({}))
  variables:
    - name: resource
      expression: request.resource.resource
    - name: sandbox
      expression: >-
        variables.resource == 'replicasets' && !{{ include "helm-sandbox.ofDeployment" "object" }} &&
        'status.helm-sandbox/expanded' in object.metadata.?annotations.orValue({})
    # Anyone can write an owner reference, but only the ReplicaSet controller writes a ReplicaSet's status.
    - name: controllersPod
      expression: >-
        object.metadata.?ownerReferences.orValue([]).exists(o, o.kind == 'ReplicaSet') &&
        authorizer.group('apps').resource('replicasets').subresource('status').namespace(request.namespace).check('update').allowed()
    - name: samePrograms
      expression: >-
        request.?subResource.orValue('') == '' &&
        object.spec.containers.map(c, c.image) == oldObject.spec.containers.map(c, c.image) &&
        object.spec.?initContainers.orValue([]).map(c, c.image) == oldObject.spec.?initContainers.orValue([]).map(c, c.image)
  validations:
    # What was there before may still be scaled and deleted.
    - expression: >-
        variables.resource == 'pods'
        ? (oldObject == null ? variables.controllersPod : variables.samePrograms)
        : (variables.sandbox || oldObject != null && object.spec.template == oldObject.spec.template)
      reason: Forbidden
      message: >-
        this namespace is for sandboxes only [sandboxes-only] (send a ReplicaSet with the annotation
        helm-sandbox/template, or use another namespace)
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name }}
  labels: {{- include "helm-sandbox.labels" $ | nindent 4 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
