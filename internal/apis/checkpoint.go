package apis

import (
	"encoding/json"
	"time"
)

// What a stub may ask for about checkpoints and pauses. Only RequestCheckpoint is fixed once the sandbox exists.
const (
	// RequestCheckpoint names the checkpoint that the sandbox starts from.
	RequestCheckpoint = RequestPrefix + "checkpoint"
	// RequestTakeCheckpoint asks for a checkpoint of the sandbox, under the name that it holds.
	RequestTakeCheckpoint = RequestPrefix + "take-checkpoint"
	// RequestPaused is PausedAnyDepth or PausedFilesOnly. Taking it off resumes the sandbox.
	RequestPaused = RequestPrefix + "paused"
	// RequestIdleTimeout is how long the sandbox may have no traffic and no command before it times out.
	RequestIdleTimeout = RequestPrefix + "idle-timeout"
	// RequestOnTimeout is an OnTimeout.
	RequestOnTimeout = RequestPrefix + "on-timeout"
)

// The values of RequestPaused.
const (
	// PausedAnyDepth freezes the sandbox, and stores it later.
	PausedAnyDepth = "true"
	// PausedFilesOnly stores it at once.
	PausedFilesOnly = "files"
)

// OnTimeout says what happens to a sandbox at its timeout.
type OnTimeout string

// The values of OnTimeout.
const (
	OnTimeoutDelete OnTimeout = "delete"
	OnTimeoutPause  OnTimeout = "pause"
	// OnTimeoutStop keeps the object, with no pod and no files.
	OnTimeoutStop OnTimeout = "stop"
)

// What the server records on a sandbox about its files and its pauses.
const (
	// AnnotationPause holds a Pause. A sandbox that was never paused lacks it.
	AnnotationPause = StatusPrefix + "pause"
	// AnnotationFiles holds Files, on a pool member too.
	AnnotationFiles = StatusPrefix + "files"
	// AnnotationFilesLost holds a FilesLost.
	AnnotationFilesLost = StatusPrefix + "files-lost"
)

// Layer is the content of a checkpoint: what a sandbox changed in its files since it started from its image.
type Layer struct {
	// Repository is the path under the checkpoint registry's prefix.
	Repository string `json:"repository"`
	// Digest and Size are those of the compressed blob.
	Digest string `json:"digest"`
	Size   int64  `json:"size"`
	// Base is the image, by digest, on which the changes were made.
	Base string `json:"base"`
}

// Files says what each new container of a sandbox is given before it runs anything.
type Files struct {
	Layer
	// Checkpoint is the name of the checkpoint that holds the layer. The layer of a pause or of a drain has none.
	Checkpoint string    `json:"checkpoint,omitempty"`
	Taken      time.Time `json:"taken"`
	// FillsClaims is set while a clone's new volume claims are still to be filled from the layer.
	FillsClaims bool `json:"fillsClaims,omitempty"`
}

// FilesOf reads them from a ReplicaSet's annotations, and reports whether it has any.
func FilesOf(annotations map[string]string) (Files, bool) {
	var files Files
	err := json.Unmarshal([]byte(annotations[AnnotationFiles]), &files)
	return files, err == nil
}

// FilesLost records the last time that a sandbox lost changes to its files.
type FilesLost struct {
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
}

// FilesLostOf reads it from a ReplicaSet's annotations, and reports whether files were lost.
func FilesLostOf(annotations map[string]string) (FilesLost, bool) {
	var lost FilesLost
	err := json.Unmarshal([]byte(annotations[AnnotationFilesLost]), &lost)
	return lost, err == nil
}

// PausePhase is how far a pause or a resume has come.
type PausePhase string

// The values of PausePhase.
const (
	PhaseRunning PausePhase = ""
	// PhasePausing means that the processes are being stopped and the files stored.
	PhasePausing PausePhase = "pausing"
	// PhaseFrozen means that the pod is kept, with its processes stopped.
	PhaseFrozen PausePhase = "frozen"
	// PhaseStored means that there is no pod, and that Files has the sandbox's changes.
	PhaseStored   PausePhase = "stored"
	PhaseResuming PausePhase = "resuming"
	// PhaseStopped means that the sandbox timed out under OnTimeoutStop.
	PhaseStopped PausePhase = "stopped"
)

// Pause is the state of a sandbox's pause.
type Pause struct {
	Phase PausePhase `json:"phase,omitempty"`
	// Since is when the sandbox entered the phase.
	Since time.Time `json:"since"`
	// ResumedFrom is PhaseFrozen or PhaseStored during and after a resume. It is empty after a pause that failed.
	ResumedFrom PausePhase `json:"resumedFrom,omitempty"`
	// Problem says why the last pause or resume failed.
	Problem string `json:"problem,omitempty"`
	// Began is when the pause began. The sandbox's timeout has stood still since then.
	Began time.Time `json:"began,omitzero"`
	// Container is the ID of the container that is frozen.
	Container string `json:"container,omitempty"`
	// Saved is set if Files holds all that the frozen container has changed.
	Saved bool `json:"saved,omitempty"`
	// CPU is the request that the pod had before it was frozen, until it has that again.
	CPU string `json:"cpu,omitempty"`
}

// HasNoPod reports whether the sandbox must have no pod in this phase.
func (p PausePhase) HasNoPod() bool { return p == PhaseStored || p == PhaseStopped }

// PauseOf reads it from a ReplicaSet's annotations. Without the annotation, the sandbox is running.
func PauseOf(annotations map[string]string) Pause {
	var pause Pause
	_ = json.Unmarshal([]byte(annotations[AnnotationPause]), &pause) // Only the server writes it.
	return pause
}
