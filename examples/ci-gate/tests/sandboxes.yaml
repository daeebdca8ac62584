# yaml-language-server: $schema=../schemas/tests.schema.json
# "helm sandbox test" runs these cases.
- name: python gets the memory that it asks for
  request: {template: python, memory: 1Gi}
  expect:
    object:
      spec:
        template:
          spec:
            containers:
              - name: sandbox
                resources: {requests: {memory: 1Gi}}

- name: no plain secrets
  request: {template: python, env: {DB_PASSWORD: x}}
  expect: {denied: [plain-secret]}
