package podstatus

import "regexp"

// advice has the next step for each kind of problem. The first that matches applies.
var advice = []struct {
	problem *regexp.Regexp
	step    string
}{
	{regexp.MustCompile(`exceeded quota`), "raise the namespace's ResourceQuota, or delete what is not needed there"},
	{
		regexp.MustCompile(`(minimum|maximum) \w+ usage per`),
		"bring the template's resources, and those under the value sandboxInit, within the namespace's LimitRange",
	},
	{
		regexp.MustCompile(`cannot be resized|cannot resize|resizing pod`),
		"ask for the size that the pod has; for a pool, remove pool.resources, so that a claim needs no resize",
	},
	{
		regexp.MustCompile(`enforces? .*NetworkPolicy`),
		"install a network plugin that enforces NetworkPolicy, and check that no other policy opens the pod",
	},
	{
		regexp.MustCompile(`Unschedulable`),
		"add or uncordon a node, ask for less, or check the node selector and tolerations",
	},
	{regexp.MustCompile(`ImagePull|ImageName|ImageNeverPull`), "check the image's name, and the value imagePullSecrets"},
	{regexp.MustCompile(`CrashLoopBackOff|keeps ending`), "read the pod's log with 'kubectl logs --previous'"},
	{regexp.MustCompile(`PodSecurity`), "give the pod the security contexts that 'helm sandbox init --restricted' writes"},
	{regexp.MustCompile(stageForeignGate), "ask the controller that owns that gate"},
	{
		regexp.MustCompile(stageOwnGate),
		"wait for the pool's startupCmd, if it has one; otherwise run 'helm sandbox status', to see whether the server runs",
	},
	{
		regexp.MustCompile(stageProbe + `|probe did not pass`),
		"check that the command listens on the template's port, or else set noStartupProbe",
	},
	{regexp.MustCompile(`a claim failed`), "check the pool's startupCmd, startupTimeout and port"},
}

// NextStep says what to do about a problem, or returns "" if it is of no kind that is known.
func NextStep(problem string) string {
	for _, known := range advice {
		if known.problem.MatchString(problem) {
			return known.step
		}
	}
	return ""
}
