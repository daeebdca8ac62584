package pause

import (
	"time"

	"helm-sandbox/internal/apis"
)

// A sandbox goes through these phases. Each is recorded before the work that it stands for begins, so the next leader
// finds whatever the last one left half done.
//
//	running -> pausing -> frozen -> stored
//	   ^          |         |        |  ^
//	   |          v         v        v  |
//	   +------------- resuming ---------+

const (
	// daemonPatience is how long a pause or a resume waits for a daemon that does not answer.
	daemonPatience = 30 * time.Second
	// podTimeout is how long a stored sandbox's new pod may take to become ready, beside the time of its restore.
	podTimeout = 5 * time.Minute
)

// step is one thing that the leader does for a sandbox. Each is safe to repeat.
type step string

const (
	nothing step = ""
	// refuse takes back the request of a sandbox that cannot be paused.
	refuse step = "refuse"
	// begin records PhasePausing, which stops the timeout.
	begin step = "begin"
	// freeze stops the processes, saves the files, and records PhaseFrozen.
	freeze step = "freeze"
	// abort ends a pause that has no container to freeze.
	abort step = "abort"
	// store records PhaseStored, and releases the pod in the same write.
	store step = "store"
	// scaleBack undoes a change of replicas that the phase does not allow.
	scaleBack step = "scale back"
	// wake records PhaseResuming, for a sandbox that has kept its pod.
	wake step = "wake"
	// thaw continues the processes, and records PhaseRunning.
	thaw step = "thaw"
	// grow gives a pod back the CPU that it had before it was frozen.
	grow step = "grow"
	// provide reserves quota, and records PhaseResuming with one replica. Package lifecycle then finds the pod.
	provide step = "provide"
	// restore gives the new pod its files, and records PhaseRunning once it is ready.
	restore step = "restore"
	// giveUp stores a sandbox again whose new pod does not start.
	giveUp step = "give up"
)

// facts are all that decides a sandbox's next step.
type facts struct {
	apis.Pause
	// request is the value of RequestPaused.
	request  string
	replicas int32
	isGated  bool
	// isUnconfirmed is set until the API has answered the sandbox's create.
	isUnconfirmed bool

	// hasPod counts a pod that is neither terminating nor has ended.
	hasPod bool
	// container is the ID of the main container, if that runs. It has started once its startup probe has passed.
	container  string
	hasStarted bool
	isReady    bool
	// startProblem is set if waiting will not make a pod start.
	startProblem string

	hasRegistry bool
	keepFrozen  time.Duration
	// startTimeout is how long a resume from PhaseStored may take.
	startTimeout time.Duration
	// elapsed is the time since the sandbox entered its phase.
	elapsed time.Duration
}

// decide returns a sandbox's next step. If time alone will change the answer, it also says after how long.
func decide(f facts) (step, time.Duration) {
	switch f.Phase {
	case apis.PhaseRunning:
		return f.whileRunning(), 0
	case apis.PhasePausing:
		return f.whilePausing()
	case apis.PhaseFrozen:
		return f.whileFrozen()
	case apis.PhaseResuming:
		return f.whileResuming()
	case apis.PhaseStored, apis.PhaseStopped:
		return f.withoutPod(), 0
	}
	return nothing, 0 // A later release has written the phase.
}

func (f facts) whileRunning() step {
	switch {
	case f.request == "" && f.CPU != "":
		return grow
	case f.request == "":
		return nothing
	case f.replicas > 1:
		return refuse
	case f.isGated || f.isUnconfirmed || !f.hasStarted:
		return nothing
	}
	return begin
}

func (f facts) whilePausing() (step, time.Duration) {
	switch {
	case f.request == "":
		return wake, 0
	case f.replicas > 1:
		return scaleBack, 0
	case f.container != "":
		return freeze, 0
	case f.elapsed >= daemonPatience:
		return abort, 0
	}
	return nothing, daemonPatience - f.elapsed
}

func (f facts) whileFrozen() (step, time.Duration) {
	isSaved := f.Saved && f.hasRegistry
	isMemoryLost := f.container != f.Container
	switch {
	case f.replicas > 1:
		return scaleBack, 0
	case isMemoryLost && isSaved:
		return store, 0
	case f.request == "":
		return wake, 0
	case isMemoryLost && f.hasStarted:
		return begin, 0
	case isMemoryLost || !f.hasRegistry:
		return nothing, 0
	case f.request != apis.PausedFilesOnly && f.elapsed < f.keepFrozen:
		return nothing, f.keepFrozen - f.elapsed
	case !isSaved:
		return begin, 0 // It was frozen before there was a registry.
	}
	return store, 0
}

// whileResuming ignores a new request for a pause, which begins once the sandbox runs.
func (f facts) whileResuming() (step, time.Duration) {
	switch {
	case f.ResumedFrom != apis.PhaseStored:
		return thaw, 0
	case f.replicas > 1:
		return scaleBack, 0
	case f.isGated:
		return nothing, 0
	case f.isReady:
		return restore, 0
	case f.startProblem != "" || f.elapsed >= f.startTimeout:
		return giveUp, 0
	case f.container != "":
		return restore, f.startTimeout - f.elapsed
	}
	return nothing, f.startTimeout - f.elapsed
}

func (f facts) withoutPod() step {
	switch {
	case f.replicas > 0 || !f.isGated:
		return scaleBack
	// Until the frozen pod has gone, the ReplicaSet would keep it as its one replica.
	case f.Phase == apis.PhaseStored && f.request == "" && !f.hasPod:
		return provide
	}
	return nothing
}
