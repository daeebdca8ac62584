# yaml-language-server: $schema=schemas/values.schema.json
policy:
  allowedRegistries: [docker.io/library, ghcr.io]
  maxCPU: 4
  maxMemory: 8Gi

# Otherwise each pod gets variables for every Service of its namespace.
enableServiceLinks: false

# Read by policies/secrets.rego.
secretWords: [PASSWORD, SECRET]
