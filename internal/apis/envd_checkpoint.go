package apis

import "time"

// The actions of a ControlCall that pause a sandbox and move its files. Each is safe to repeat.
const (
	// ActionState answers with a DaemonState, as do the next four.
	ActionState = "state"
	// ActionFreeze stops every process of the container until ActionThaw.
	ActionFreeze = "freeze"
	ActionThaw   = "thaw"
	// ActionTouch tells of traffic to the sandbox's own ports, which the daemon does not see.
	ActionTouch = "touch"
	// ActionRelease ends the wait of ArmRequest.AwaitRelease, or forestalls it.
	ActionRelease = "release"
	// ActionCheckpoint takes a CheckpointRequest, and answers with a layer, followed by ControlResultTrailer.
	ActionCheckpoint = "checkpoint"
	// ActionRestore takes a RestoreRequest in ControlRequestHeader, and a layer as its body.
	ActionRestore = "restore"
)

// How a layer travels on the control channel.
const (
	// ControlRequestHeader holds the signed request, in base64, of a call whose body is a layer.
	ControlRequestHeader = "X-Control-Request"
	// ControlResultTrailer is ControlResultOK after a whole layer, and otherwise says what went wrong.
	ControlResultTrailer = "X-Control-Result"
	ControlResultOK      = "ok"
)

// DaemonState is what a daemon says of its sandbox. The sandbox's user can forge it.
type DaemonState struct {
	Armed bool `json:"armed"`
	// Frozen is true from ActionFreeze to ActionThaw, and while the daemon waits for ActionRelease.
	Frozen bool `json:"frozen"`
	// Terminating is true once the container has been told to end.
	Terminating bool `json:"terminating"`
	// Restored is the digest of the layer that this container was given in full, if any.
	Restored string `json:"restored,omitempty"`
	// IdleFor is how long there has been no command and no traffic. An arming and a thaw set it back to zero.
	IdleFor time.Duration `json:"idleFor"`
}

// CheckpointRequest asks for what a container has changed in its files.
type CheckpointRequest struct {
	// Volumes are the mount paths that are taken whole. Every other mount point is left out.
	Volumes []string `json:"volumes,omitempty"`
}

// RestoreRequest describes the layer that comes with it. The signature covers the layer through its digest.
type RestoreRequest struct {
	Digest string `json:"digest"`
	Size   int64  `json:"size"`
	// Volumes are the mount paths that are restored, unless an earlier container of the pod has used them.
	Volumes []string `json:"volumes,omitempty"`
}
