nodeSelector:
  pool: sandboxes
