package pool_test

import (
	"net/http"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

func TestMembersLeaveACordonedNodeAndAllWaitForAnother(t *testing.T) {
	stack := configure(t, "moved", `"pool": {"size": 4}`)
	before := awaitMembers(t, stack, "moved", 4)
	uncordon := stack.Cordon(t)
	Eventually(t, func() error {
		pool := stack.Report(t).Pools[0]
		isWaiting := pool.Ready == 0 && pool.Starting == 4 && strings.Contains(pool.Problem, "is cordoned")
		return Want(isWaiting, "the report has %+v", pool)
	})
	createStub(t, stack, "not-there", "template=moved")
	wantStart(t, stack, "not-there", "cold", "no member")
	uncordon()
	awaitMembers(t, stack, "moved", 4, before...)
}

func TestAClaimTellsTheAutoscalersAndLeavesTheRelease(t *testing.T) {
	stack := configure(t, "scaled", `"pool": {"size": 2}`)
	want := func(name, marks string, owners int) {
		t.Helper()
		pod := awaitPod(t, stack, name)
		got := pod.Annotations[apis.AnnotationSafeToEvict] + "," + pod.Annotations[apis.AnnotationDoNotDisrupt]
		if rs := stack.ReplicaSet(t, name); got != marks || len(rs.OwnerReferences) != owners {
			t.Errorf("%s has the marks %q, and the owners %v", name, got, rs.OwnerReferences)
		}
	}
	members := awaitMembers(t, stack, "scaled", 2)
	want(members[0].Name, "true,", 1)

	id := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "scaled"}`).Text("sandboxID")
	claimed := stack.ReplicaSets(t, "sbx-id="+id)[0].Name
	awaitHandedOver(t, stack, claimed)
	createStub(t, stack, "kept-warm", "template=scaled")
	createStub(t, stack, "kept-cold", "template=scaled", "prewarm=none")
	for _, name := range []string{claimed, "kept-warm", "kept-cold"} {
		want(name, "false,true", 0)
	}
	wantStart(t, stack, claimed, "warm", "")
	wantStart(t, stack, "kept-warm", "warm", "")

	// An earlier release leaves a member without its owner, and a sandbox that it claims with one.
	member := awaitMembers(t, stack, "scaled", 2)[0]
	setOwners := func(name, owners string) {
		patch := `{"metadata": {"ownerReferences": ` + owners + `}}`
		stack.Kubectl("patch", "rs", name, "--type=merge", "-p", patch, "--as", serverUser).OK(t)
	}
	setOwners(claimed, string(manifest.JSON(member.OwnerReferences)))
	setOwners(member.Name, "null")
	Eventually(t, func() error {
		ofSandbox, ofMember := stack.ReplicaSet(t, claimed).OwnerReferences, stack.ReplicaSet(t, member.Name).OwnerReferences
		return Want(len(ofSandbox) == 0 && len(ofMember) == 1, "the owners are %v and %v", ofSandbox, ofMember)
	})
}

func TestAResizeThatTheNodeIgnoresCostsNoMember(t *testing.T) {
	stack := configure(t, "ignored", `"patch": {"metadata": {"annotations": {"`+IgnoresResizes+`": "true"}}},
		"pool": {"size": 1, "resources": {"cpuLimit": "500m"}}`)
	member := awaitMembers(t, stack, "ignored", 1)[0]
	createStub(t, stack, "unmoved", "template=ignored", "prewarm=none")
	awaitPod(t, stack, "unmoved")
	stack.Kubectl("annotate", "rs/unmoved", apis.RequestCPULimit+"=2").OK(t)

	const cause = "the node ignores the resize"
	for _, name := range []string{"waits", "does-not-wait"} {
		stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "ignored", "name": "`+name+`"}`).Is(t, http.StatusOK)
		wantStart(t, stack, name, "cold", cause)
	}
	stack.Event(t, System, "PoolTrouble", cause)
	stack.Event(t, Sandboxes, "SandboxTrouble", cause)
	// Its one reservation, and the end of that, are the only changes to its spec.
	after := awaitMembers(t, stack, "ignored", 1)[0]
	if after.UID != member.UID || after.Generation != member.Generation+2 {
		t.Errorf("the member is %s, in generation %d", after.Name, after.Generation)
	}
}
