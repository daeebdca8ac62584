package apis

import "time"

const (
	// RequestPrefix starts the annotations in which a stub asks for a sandbox.
	RequestPrefix = "helm-sandbox/"
	// StatusPrefix starts the annotations that only the server writes.
	StatusPrefix = "status.helm-sandbox/"
	// AnnotationData holds SandboxData.
	AnnotationData = "sandbox-data"
)

// What a stub may ask for. schemas/stub.schema.json describes each value.
const (
	RequestTemplate    = RequestPrefix + "template"
	RequestImage       = RequestPrefix + "image"
	RequestUser        = RequestPrefix + "user"
	RequestCmd         = RequestPrefix + "cmd"
	RequestArgs        = RequestPrefix + "args"
	RequestEnv         = RequestPrefix + "env"
	RequestMetadata    = RequestPrefix + "metadata"
	RequestPort        = RequestPrefix + "port"
	RequestCPU         = RequestPrefix + "cpu"
	RequestMemory      = RequestPrefix + "memory"
	RequestCPULimit    = RequestPrefix + "cpu-limit"
	RequestMemoryLimit = RequestPrefix + "memory-limit"
	RequestTimeout     = RequestPrefix + "timeout"
	RequestPrewarm     = RequestPrefix + "prewarm"
	RequestEnvd        = RequestPrefix + "envd"
)

// What the server records on a sandbox.
const (
	// AnnotationExpanded marks a ReplicaSet as a sandbox, and holds an Expansion.
	AnnotationExpanded = StatusPrefix + "expanded"
	// AnnotationStart is StartWarm or StartCold.
	AnnotationStart = StatusPrefix + "start"
	// AnnotationReason says why the sandbox started warm or cold.
	AnnotationReason = StatusPrefix + "reason"
	// AnnotationCreated is the time from which the timeout counts.
	AnnotationCreated = StatusPrefix + "created"
	// AnnotationDemand names the pool that could have served the request, whether or not it did.
	AnnotationDemand = StatusPrefix + "demand"
	// AnnotationStartup holds a warm sandbox's Startup.
	AnnotationStartup = StatusPrefix + "startup"
	// AnnotationStarted, on a warm pod, is the ID of the container in which the Startup ran.
	AnnotationStarted = StatusPrefix + "started"
	// AnnotationServing, on a cold pod, says that the server saw its probes pass before the kubelet did.
	AnnotationServing = StatusPrefix + "serving"
	// AnnotationResized is set once the request's size has changed.
	AnnotationResized = StatusPrefix + "resized"
	// AnnotationPrerequisites holds Prerequisites, on a pool member too.
	AnnotationPrerequisites = StatusPrefix + "needs"
	// AnnotationSender is the Kubernetes user, or the user of the API key, that sent the request. The request
	// itself may name another user. Sandboxes of the first release lack it.
	AnnotationSender = StatusPrefix + "sender"
	// AnnotationTeam is the team of the API key that made the sandbox.
	AnnotationTeam = StatusPrefix + "team"
	// AnnotationName is the name that the ReplicaSet would have had, if something outside its team had that name.
	AnnotationName = StatusPrefix + "name"
	// AnnotationRequestDigest identifies an API request that had an Idempotency-Key.
	AnnotationRequestDigest = StatusPrefix + "request-digest"
	// AnnotationSource identifies the template, if it is a team's.
	AnnotationSource = StatusPrefix + "source"
	// AnnotationTrial holds the ID of the build that the sandbox tries.
	AnnotationTrial = StatusPrefix + "trial"
	// AnnotationDiskSize holds the DiskSizeMB of the build that the sandbox was made from.
	AnnotationDiskSize = StatusPrefix + "disk-size"
	// AnnotationVariables holds the variables of an API request, encrypted. They are in no other part of the object.
	AnnotationVariables = StatusPrefix + "variables"
	// AnnotationPublicID holds the ID under which the sandbox's ports need no token. Without it, they always do.
	AnnotationPublicID = StatusPrefix + "public-id"
	// AnnotationRestored is the time at which the sandbox was restored from a backup.
	AnnotationRestored = StatusPrefix + "restored"
	// AnnotationUnconfirmed is a time at which the sandbox is deleted. The API renews it while its caller waits,
	// and then removes it, so that a replica that dies during a cold start leaves no sandbox that nobody knows of.
	AnnotationUnconfirmed = StatusPrefix + "unconfirmed"
)

// The values of AnnotationStart.
const (
	StartWarm = "warm"
	StartCold = "cold"
)

// What the server records on a pool member.
const (
	// AnnotationPool holds the pool's key, on the member and on its pod.
	AnnotationPool = StatusPrefix + "pool"
	// AnnotationClaim is empty while the member is idle, and then holds a Claim.
	AnnotationClaim = StatusPrefix + "claim"
	// AnnotationRevision is the revision of the pool that the member was made from. On the ConfigMap of the last
	// good configuration, it is the revision in force.
	AnnotationRevision = StatusPrefix + "revision"
)

// What the server records on the ConfigMap of the last good configuration.
const (
	// AnnotationRejected is a later revision that was not loaded.
	AnnotationRejected = StatusPrefix + "rejected"
	// AnnotationProblem says why it was not.
	AnnotationProblem = StatusPrefix + "problem"
)

// The annotations by which a pod tells an autoscaler whether it may be evicted to free its node.
const (
	// AnnotationSafeToEvict is Cluster Autoscaler's.
	AnnotationSafeToEvict = "cluster-autoscaler.kubernetes.io/safe-to-evict"
	// AnnotationDoNotDisrupt is Karpenter's.
	AnnotationDoNotDisrupt = "karpenter.sh/do-not-disrupt"
)

// AnnotationHeldUntil is on the ConfigMap of a lock. It holds the time at which the lock runs out.
const AnnotationHeldUntil = StatusPrefix + "held-until"

// AnnotationPoolNamespaces is on a configuration that Helm owns. It lists the namespaces that the release serves.
const AnnotationPoolNamespaces = "chart.helm-sandbox/pool-namespaces"

// FormatTime returns a time as the annotations hold it.
func FormatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// ParseTime reads what FormatTime wrote, and reports whether it could.
func ParseTime(text string) (time.Time, bool) {
	t, err := time.Parse(time.RFC3339Nano, text)
	return t, err == nil
}
