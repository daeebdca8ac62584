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

// The labels of other objects.
const (
	// LabelNetwork puts a pod under its template's NetworkPolicy, which carries the label too.
	LabelNetwork = "sbx-network"
	// LabelTeamTemplate marks the ConfigMap of a team's template, and holds the team's name.
	LabelTeamTemplate = "helm-sandbox/team-template"
	// LabelBuild holds a build's ID, on its Job, its pod and its ConfigMap.
	LabelBuild = "helm-sandbox/build"
	// LabelDryRun is "true" on an object that is sent only as a dry run, to see whether the cluster would accept it.
	LabelDryRun = "helm-sandbox/dry-run"
)

// The labels that the chart and Helm write, and that the code reads.
const (
	// LabelAppName is ServerName on the server's pods.
	LabelAppName = "app.kubernetes.io/name"
	// LabelManagedBy is "Helm" on a ConfigMap that the next upgrade would overwrite.
	LabelManagedBy = "app.kubernetes.io/managed-by"
)

// SchedulingGate keeps a pod from being scheduled until the server has prepared for it.
const SchedulingGate = "helm-sandbox/start"
