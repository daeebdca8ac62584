package sandboxes

import (
	"fmt"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// maxSealedSize bounds a request's variables, so that in base64 they fit in the 256 KiB of an object's annotations.
const maxSealedSize = 180 << 10

// sealVariables returns an admitted draft as it is stored. If the built-in daemon can deliver the request's variables,
// they move out of the draft and into the annotations, encrypted.
func (r *ResolvedRequest) sealVariables(draft *engine.Draft, annotations map[string]string) (*engine.Draft, error) {
	variables := draft.Request.Env
	if draft.Sandbox.Envd != apis.EnvdBuiltin || len(variables) == 0 {
		return draft, nil
	}
	if sizeOf(variables) > maxSealedSize {
		const message = "the request's variables are larger than the limit of %s"
		return nil, finding.Errorf(finding.RuleLimit, message, finding.FormatSize(maxSealedSize)).
			Hintf("write large values to a file in the sandbox").
			List().Err()
	}
	stored, findings := r.Engine.WithoutVariables(draft)
	if stored == nil {
		return nil, findings.Err()
	}
	sealed, err := r.signer.SealVariables(r.caller.Team, stored.Sandbox.ID, variables)
	if err != nil {
		return nil, fmt.Errorf("encrypting the request's variables: %w", err)
	}
	annotations[apis.AnnotationVariables] = sealed
	return stored, nil
}

func sizeOf(variables map[string]string) int {
	size := 0
	for name, value := range variables {
		size += len(name) + len(value) + len("=\x00")
	}
	return size
}

// WithVariables returns a sandbox's data with its encrypted variables too, for replies and policies. The result must
// not be stored.
func (s *Service) WithVariables(found *Sandbox) *sandbox.Sandbox {
	data := *found.Sandbox
	if found.Object.Annotations[apis.AnnotationVariables] != "" {
		// A new signing secret loses them, and the sandbox must still be listed.
		data.EnvVars, _ = s.Signer.Variables(found.Object.Annotations)
	}
	return &data
}
