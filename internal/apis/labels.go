package apis

// The labels that every sandbox and its pod carry, whatever sandbox.yaml says.
const (
	LabelName     = "sandbox"
	LabelID       = "sbx-id"
	LabelUser     = "sbx-user"
	LabelTemplate = "sbx-template"
	// LabelPool is "true" on a pool member, and "false" on a sandbox.
	LabelPool = "sbx-pool"
)

// The labels of a ReplicaSet that the API made. Its pod has none of them.
const (
	// LabelTeam stands for AnnotationTeam, which a list cannot select. Sandboxes of the first releases lack it.
	// On a Secret, it names the team whose sandboxes may use the Secret as a credential.
	LabelTeam = "helm-sandbox/team"
	// LabelGivenName holds the name that the request gave, which the ReplicaSet may not have.
	LabelGivenName = "helm-sandbox/given-name"
	// LabelIdempotencyKey holds a hash of the team and the request's Idempotency-Key.
	LabelIdempotencyKey = "helm-sandbox/idempotency-key"
)

// The labels of other objects.
const (
	// LabelLock marks the ConfigMap of a lock that a replica holds.
	LabelLock = "helm-sandbox/lock"
	// LabelNetwork puts a pod under its template's NetworkPolicy, which carries the label too.
	LabelNetwork = "sbx-network"
	// LabelTeamTemplate marks the ConfigMap of a team's template, and holds the team's name.
	LabelTeamTemplate = "helm-sandbox/team-template"
	// LabelBuild holds a build's ID, on its Job, its pod and its ConfigMap.
	LabelBuild = "helm-sandbox/build"
	// LabelRelease holds the release's namespace, on a build's Job that runs in another.
	LabelRelease = "helm-sandbox/release"
	// LabelSecretPaths is "true" on the server's pods if they serve the webhooks' secret paths.
	LabelSecretPaths = "helm-sandbox/secret-paths"
	// LabelDryRun is "true" on an object that is sent only as a dry run, to see whether the cluster would accept it.
	LabelDryRun = "helm-sandbox/dry-run"
)

// ServerLabels returns the labels of a sandbox that no stub, request or team's template may add, change or remove.
func ServerLabels() []string {
	return []string{LabelName, LabelID, LabelUser, LabelTemplate, LabelPool, LabelNetwork}
}

// The labels that the chart and Helm write, and that the code reads.
const (
	// LabelAppName is ServerName on the server's pods.
	LabelAppName = "app.kubernetes.io/name"
	// LabelManagedBy is "Helm" on a ConfigMap that the next upgrade would overwrite.
	LabelManagedBy = "app.kubernetes.io/managed-by"
)

// SchedulingGate keeps a pod from being scheduled until the server has prepared for it.
const SchedulingGate = "helm-sandbox/start"
