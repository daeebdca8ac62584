nodeSelector:
  pool: sandboxes
tolerations:
  - {key: sandboxes, operator: Exists, effect: NoSchedule}
imagePullSecrets:
  - name: registry-login
sidecars:
  - name: logs
    image: registry.example.com/tools/log-shipper:2.1
policy:
  # Otherwise a request could name any server to mount.
  lockedMetadata: [runtimeClassName, nfsServer]
