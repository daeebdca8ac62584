nodeSelector:
  pool: sandboxes
policy:
  allowedRegistries: [docker.io, example.com, ghcr.io]
