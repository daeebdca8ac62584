package sandbox

// The labels that every sandbox and its pod carry, whatever sandbox.yaml says.
const (
	LabelName     = "sandbox"
	LabelID       = "sbx-id"
	LabelUser     = "sbx-user"
	LabelTemplate = "sbx-template"
	LabelPool     = "sbx-pool"
)

// LabelNetwork puts a pod under its template's NetworkPolicy.
const LabelNetwork = "sbx-network"

const (
	// AnnotationData holds the Sandbox as JSON.
	AnnotationData = "sandbox-data"
	// RequestPrefix starts the annotations in which a stub asks for a sandbox.
	RequestPrefix = "helm-sandbox/"
	// StatusPrefix starts the annotations that only the server writes.
	StatusPrefix = "status.helm-sandbox/"
)

// What the server records on a sandbox.
const (
	// AnnotationExpanded marks a sandbox, and holds what later updates need to know.
	AnnotationExpanded = StatusPrefix + "expanded"
	// AnnotationStart is Warm or Cold, and AnnotationReason says why.
	AnnotationStart  = StatusPrefix + "start"
	AnnotationReason = StatusPrefix + "reason"
	// AnnotationCreated is the time from which the timeout counts.
	AnnotationCreated = StatusPrefix + "created"
	// AnnotationDemand names the pool that could have served the request, whether or not it did.
	AnnotationDemand = StatusPrefix + "demand"
	// AnnotationStartup holds a warm sandbox's Startup.
	AnnotationStartup = StatusPrefix + "startup"
	// AnnotationStarted, on a warm pod, is the ID of the container in which the startup ran.
	AnnotationStarted = StatusPrefix + "started"
	// AnnotationResized is set once the request's size has changed.
	AnnotationResized = StatusPrefix + "resized"
	// AnnotationNeeds holds Needs, on a member too.
	AnnotationNeeds = StatusPrefix + "needs"
	// AnnotationTeam is the team of the API key that made the sandbox.
	AnnotationTeam = StatusPrefix + "team"
	// AnnotationSource identifies the template, if it is a team's.
	AnnotationSource = StatusPrefix + "source"
	// AnnotationUnconfirmed is a time at which the sandbox is deleted. The API renews it while its
	// caller waits, and then removes it, so that a replica that dies leaves no sandbox that nobody knows of.
	AnnotationUnconfirmed = StatusPrefix + "unconfirmed"
)

// What the server records on a pool member.
const (
	// AnnotationPool holds the pool's key, on the member and on its pod.
	AnnotationPool     = StatusPrefix + "pool"
	AnnotationRevision = StatusPrefix + "revision"
	// AnnotationClaim is empty while the member is idle.
	AnnotationClaim = StatusPrefix + "claim"
)

// The values of AnnotationStart.
const (
	Warm = "warm"
	Cold = "cold"
)

// Gate is the name of our scheduling gate.
const Gate = "helm-sandbox/start"
