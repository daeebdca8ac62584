package webhook_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

const customRules = `package sandbox.admission

deny contains {"rule": "printed", "msg": input.sandbox.envVars.REFUSED} if input.sandbox.envVars.REFUSED

deny contains {"rule": "labelled", "msg": input.sandbox.envVars.TOKEN} if input.object.metadata.labels.refused
`

// secret is a variable's value, which must never reach the log.
const secret = "hunter2"

func configuration() map[string]string {
	return map[string]string{
		apis.KeyTemplates: `[{"name": "plain", "description": "A test.", "image": "busybox:1.37"}]`,
		"custom.rego":     customRules,
	}
}

var configureOnce sync.Once

func newStack(t *testing.T) *Stack {
	t.Helper()
	stack := SharedStack(t)
	configureOnce.Do(func() { stack.Configure(t, configuration()) })
	t.Cleanup(func() {
		if strings.Contains(stack.Logs.String(), secret) {
			t.Errorf("the log holds a variable's value:\n%s", stack.Logs)
		}
	})
	return stack
}

// as runs kubectl as a user of the test's cluster who may do anything.
func as(stack *Stack, user, manifest string, args ...string) Result {
	return stack.Send(manifest, append(args, "--as="+user, "--as-group=system:masters")...)
}

// checkLines compares all the audit lines that name a user. The webhook writes each before it answers.
func checkLines(t *testing.T, stack *Stack, user string, want ...LogLine) {
	t.Helper()
	var got []LogLine
	for _, action := range []string{"create sandbox", "update sandbox", "change configuration"} {
		got = append(got, stack.Logs.Lines(action, `"user":"`+user+`"`)...)
	}
	for i := range want {
		want[i].User = user
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func sandboxLine(action, name, detail string, rules ...string) LogLine {
	line := LogLine{Action: action, Object: "sandboxes/" + name, Template: "plain", Result: "ok", Detail: detail}
	if rules != nil {
		line.Result = "denied"
		line.Rules = rules
	}
	return line
}

func TestASandboxKeepsItsRealSender(t *testing.T) {
	stack := newStack(t)
	stub := Stub("sent", "template=plain", "user=boss")
	check := func(after string) {
		t.Helper()
		rs := stack.ReplicaSet(t, "sent")
		if sender := rs.Annotations[apis.AnnotationSender]; sender != "ann" || rs.Labels[apis.LabelUser] != "boss" {
			t.Errorf("after %s, the sender is %q and the user is %q", after, sender, rs.Labels[apis.LabelUser])
		}
	}
	as(stack, "ann", stub, "create").OK(t)
	check("the create")
	as(stack, "bob", stub, "replace").OK(t)
	check("a replace by another user")
	as(stack, "bob", "", "annotate", "rs", "sent", "--overwrite", apis.AnnotationSender+"=boss").OK(t)
	check("an edit of the annotation")
	as(stack, "bob", "", "annotate", "rs", "sent", apis.AnnotationSender+"-").OK(t)
	check("its removal")
}

func TestAStubCannotNameItsOwnSender(t *testing.T) {
	stack := newStack(t)
	stub := Stub("forged", "template=plain") + "    " + apis.AnnotationSender + ": boss\n"
	as(stack, "bob", stub, "create").OK(t)
	if got := stack.ReplicaSet(t, "forged").Annotations[apis.AnnotationSender]; got != "bob" {
		t.Errorf("the sender is %q", got)
	}
}

func TestEachCreateAndDenialGivesOneLine(t *testing.T) {
	stack := newStack(t)
	allowed := Stub("made", "template=plain", `env={"TOKEN": "`+secret+`"}`)
	as(stack, "cat", allowed, "create", "--dry-run=server").OK(t)
	as(stack, "cat", allowed, "create").OK(t)
	// The validating webhook denies the first of these, and the mutating one denies the second.
	as(stack, "cat", Stub("ruled", "template=plain", `env={"REFUSED": "`+secret+`"}`), "create").Refused(t, secret)
	as(stack, "cat", Stub("unread", "template=plain", "port="+secret), "create").Refused(t, secret)
	checkLines(t, stack, "cat",
		sandboxLine("create sandbox", "made", "dry run"),
		sandboxLine("create sandbox", "made", "cold"),
		sandboxLine("create sandbox", "ruled", "", "printed"),
		sandboxLine("create sandbox", "unread", "", "request"),
	)
}

func TestEachUpdateAndDenialGivesOneLine(t *testing.T) {
	stack := newStack(t)
	_, err := stack.Create(t, "edited", "template=plain", `env={"TOKEN": "`+secret+`"}`)
	Must(t, err)
	// A patch that meets a concurrent write is admitted again, so the controller's writes must have ended.
	Eventually(t, func() error {
		return Want(stack.ReplicaSet(t, "edited").Status.AvailableReplicas == 1, "the sandbox is not available")
	})
	as(stack, "dan", "", "label", "rs", "edited", "more=1").OK(t)
	as(stack, "dan", "", "label", "rs", "edited", "refused=1").Refused(t, secret)
	as(stack, "dan", "", "annotate", "rs", "edited", apis.RequestCmd+"=sh").Refused(t, "[immutable]")
	checkLines(t, stack, "dan",
		sandboxLine("update sandbox", "edited", ""),
		sandboxLine("update sandbox", "edited", "", "labelled"),
		sandboxLine("update sandbox", "edited", "", "immutable"),
	)
}

func TestEachEditOfTheConfigurationsDataGivesOneLine(t *testing.T) {
	stack := newStack(t)
	patch := func(body string) Result {
		return as(stack, "eve", "", "patch", "configmap", apis.DefaultConfigName, "-n", System, "-p", body)
	}
	line := func(key, value, result string, rules ...string) LogLine {
		data := configuration()
		data[key] = value
		return LogLine{
			Action: "change configuration",
			Object: "sandbox-system/helm-sandbox",
			Result: result,
			Detail: "revision " + config.Revision(data),
			Rules:  rules,
		}
	}
	const broken = "[{name: a, description: A test., image: 'a:1', port: " + secret + "}]"
	const values = "token: " + secret
	patch(`{"metadata": {"labels": {"more": "1"}}}`).OK(t)
	patch(`{"data": {"config-templates": "`+broken+`"}}`).Refused(t, "[wrong-type]")
	patch(`{"data": {"config-values": "` + values + `"}}`).OK(t)
	good := line(apis.KeyValues, values, "ok")
	checkLines(t, stack, "eve", line(apis.KeyTemplates, broken, "denied", "wrong-type"), good)
	stack.Logs.Await(t, "load configuration", good.Detail)
}

func TestAStubIsWarnedIfItsNamespaceWouldRefuseItsPod(t *testing.T) {
	stack := newStack(t)
	const warning = "Warning: namespace strict will refuse to create this pod: Pod Security level restricted"
	stack.Kubectl("create", "namespace", "strict").OK(t)
	for _, level := range []string{"restricted", "baseline"} {
		stack.Kubectl("label", "--overwrite", "namespace", "strict", "pod-security.kubernetes.io/enforce="+level).OK(t)
		Eventually(t, func() error {
			result := stack.Send(Stub("box", "template=plain"), "create", "--dry-run=server", "-n", "strict")
			result.OK(t)
			return Want(strings.Contains(result.Stderr, warning) == (level == "restricted"), "%s gives %s", level, result)
		})
	}
}
