kind: ReplicaSet
name: {{ .Sandbox.Nmae }}
