package apis_test

import (
	"testing"

	"helm-sandbox/internal/apis"
)

// A pod keeps its sandbox-init through an upgrade, so a later server must still sign and check these very bytes.
func TestTheControlChannelKeepsItsBytes(t *testing.T) {
	call := apis.ControlCall{PodUID: "uid", Nonce: "n", Action: apis.ActionArm, Digest: apis.ControlDigest([]byte("{}"))}
	const wantMessage = "helm-sandbox control\nuid\nn\narm\n" +
		"44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a"
	if got := string(call.Message()); got != wantMessage {
		t.Errorf("the signed message is %q", got)
	}
	const wantProof = "2297cc67c14f3b8ba3ec72202a08a99207bbae5c2afc9f1efb10b73a34ff80cd"
	if got := (apis.HelloReply{Nonce: "n", Version: "1.2.3"}).ProofFor("uid", "c"); got != wantProof {
		t.Errorf("the proof is %s", got)
	}
}
