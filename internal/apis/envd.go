package apis

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// The daemon that runs commands and moves files in a sandbox.
const (
	// EnvdPort is where E2B's clients expect it.
	EnvdPort = 49983
	// EnvdVersion is the version of E2B's protocol that sandbox-init serves. The clients choose their features by it.
	EnvdVersion = "0.6.4"
	// EnvdTokenHeader carries a sandbox's token.
	EnvdTokenHeader = "X-Access-Token"
)

// The daemon's plain HTTP routes.
const (
	EnvdHealthPath  = "/health"
	EnvdFilesPath   = "/files"
	EnvdEnvsPath    = "/envs"
	EnvdMetricsPath = "/metrics"
	// EnvdInitPath is served only by E2B's own daemon.
	EnvdInitPath = "/init"
)

// The control channel, on which the server, and nobody else, gives orders to sandbox-init. Each order takes two POSTs.
// The first, a Hello, shows the server that it has reached the right pod. The second is a ControlCall.
const (
	// ControlPrefix starts every path of the channel. A call's path ends with its action.
	ControlPrefix    = "/sandbox-control/"
	ControlHelloPath = ControlPrefix + "hello"

	ControlNonceHeader  = "X-Control-Nonce"
	ControlDigestHeader = "X-Control-Digest"
	// ControlSignatureHeader holds an Ed25519 signature in base64. It is repeated for each key while keys rotate.
	ControlSignatureHeader = "X-Control-Signature"

	// MaxControlBody has room for a ReplicaSet's 256 KiB of annotations, even if JSON escapes every byte.
	MaxControlBody = 2 << 20
)

// The actions of a ControlCall.
const (
	// ActionArm takes an ArmRequest, and answers with an ArmReply.
	ActionArm = "arm"
	// ActionRun takes a RunRequest, and answers with a RunReply when the command has ended.
	ActionRun = "run"
)

// Hello asks a daemon to show which pod it is in.
type Hello struct {
	Challenge string `json:"challenge"`
}

// HelloReply answers a Hello.
type HelloReply struct {
	// Nonce is good for one call.
	Nonce   string `json:"nonce"`
	Version string `json:"version"`
	Proof   string `json:"proof"`
}

// ProofFor returns the Proof that only those who know a pod's UID can give.
func (r HelloReply) ProofFor(podUID, challenge string) string {
	mac := hmac.New(sha256.New, []byte(podUID))
	mac.Write([]byte(strings.Join([]string{"helm-sandbox hello", r.Nonce, r.Version, challenge}, "\n")))
	return hex.EncodeToString(mac.Sum(nil))
}

// ControlCall is what the server signs. It holds the body's digest, so a daemon need not read a stranger's body.
type ControlCall struct {
	PodUID string
	Nonce  string
	Action string
	Digest string
}

// Message returns the bytes that are signed.
func (c ControlCall) Message() []byte {
	return []byte(strings.Join([]string{"helm-sandbox control", c.PodUID, c.Nonce, c.Action, c.Digest}, "\n"))
}

// ControlDigest returns the Digest of a call's body.
func ControlDigest(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}

// ArmRequest tells a daemon whom to obey.
type ArmRequest struct {
	Token string `json:"token"`
	// Variables are added to the container's own. Only a daemon's first arming sets them.
	Variables map[string]string `json:"variables,omitempty"`
	// ProxyVariables are added too, and every arming replaces them.
	ProxyVariables map[string]string `json:"proxyVariables,omitempty"`
	// AwaitRelease makes the daemon freeze at SIGTERM, and put off its shutdown until ActionRelease.
	AwaitRelease bool `json:"awaitRelease,omitempty"`
}

// ArmReply answers an ArmRequest.
type ArmReply struct {
	// Changed is false if the daemon already had this token.
	Changed bool `json:"changed"`
}

// RunRequest runs a shell line as the container's own command would run, with the sandbox's variables.
type RunRequest struct {
	Command string `json:"command"`
}

// RunReply answers a RunRequest.
type RunReply struct {
	ExitCode int `json:"exitCode"`
}
