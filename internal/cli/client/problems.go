package client

import (
	"cmp"
	"fmt"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/podstatus"
)

// Problem is something that is wrong now, and the next step toward putting it right.
type Problem struct {
	Subject string `json:"subject"`
	Message string `json:"message"`
	Next    string `json:"next"`
}

// Problems lists all that a status shows to be wrong. Lost files and a stored warning are not, since nothing is
// to be done about the one, and nothing has to be about the other.
func (s Status) Problems() []Problem {
	var problems []Problem
	if s.Server != nil {
		problems = append(problems, *s.Server)
	}
	problems = append(problems, s.configProblems()...)
	for _, pool := range s.Pools {
		if pool.Problem != "" {
			const fallback = "see 'kubectl events -n %s', and check the template with 'helm sandbox lint --cluster'"
			next := cmp.Or(podstatus.NextStep(pool.Problem), fmt.Sprintf(fallback, cmp.Or(pool.Namespace, "NAMESPACE")))
			problems = append(problems, Problem{Subject: "pool " + pool.Key, Message: pool.Problem, Next: next})
		}
	}
	for _, sandbox := range s.Sandboxes {
		problems = append(problems, sandboxProblem(sandbox.Namespace, sandbox.Name, sandbox.Problem))
	}
	for _, pause := range s.Pauses {
		if pause.Problem != "" {
			problems = append(problems, sandboxProblem(pause.Namespace, pause.Name, pause.Problem))
		}
	}
	return problems
}

func (s Status) configProblems() []Problem {
	const subject = "the configuration"
	const next = "correct it, and push it or upgrade the release; 'helm sandbox lint --cluster' shows the findings"
	var problems []Problem
	if s.Rejected != "" || s.Revision == "" {
		problems = append(problems, Problem{Subject: subject, Message: cmp.Or(s.Problem, "none has loaded"), Next: next})
	}
	for _, stored := range s.Findings {
		if stored.Severity != string(finding.Error) {
			continue
		}
		problem := Problem{Subject: subject, Message: stored.Message, Next: cmp.Or(stored.Hint, next)}
		if stored.Team != "" {
			problem.Subject = fmt.Sprintf("template %q of team %q", stored.Template, stored.Team)
		}
		problems = append(problems, problem)
	}
	return problems
}

func sandboxProblem(namespace, name, message string) Problem {
	fallback := fmt.Sprintf("see 'kubectl describe -n %s replicaset/%s', and the same for its pod", namespace, name)
	return Problem{
		Subject: "sandbox " + namespace + "/" + name,
		Message: message,
		Next:    cmp.Or(podstatus.NextStep(message), fallback),
	}
}
