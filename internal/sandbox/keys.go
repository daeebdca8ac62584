package sandbox

// The labels that every sandbox and its pod carry, whatever sandbox.yaml says.
const (
	LabelName     = "sandbox"
	LabelID       = "sbx-id"
	LabelUser     = "sbx-user"
	LabelTemplate = "sbx-template"
	LabelPool     = "sbx-pool"
)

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
)
