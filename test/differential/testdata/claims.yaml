# Valid volume claims for the test to mutate.
selected:
  metadata: {labels: {app: web}, annotations: {note: a}}
  spec:
    accessModes: [ReadWriteOnce, ReadOnlyMany]
    resources: {requests: {storage: 1Gi}}
    storageClassName: fast
    volumeMode: Block
    selector: {matchLabels: {tier: gold}, matchExpressions: [{key: zone, operator: In, values: [a]}]}
restored:
  spec:
    accessModes: [ReadWriteOnce]
    resources: {requests: {storage: 1Gi}}
    dataSource: {apiGroup: snapshot.storage.k8s.io, kind: VolumeSnapshot, name: base}
cloned:
  spec:
    accessModes: [ReadWriteOncePod]
    resources: {requests: {storage: 1Gi}}
    dataSourceRef: {kind: PersistentVolumeClaim, name: base}
