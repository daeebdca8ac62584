package network

import (
	"slices"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
)

func TestMistakesInANetwork(t *testing.T) {
	credential := func(fields string) string {
		return `"allowDomains": ["a.test"], "credentials": [{"domain": "a.test", "header": "X-Key",
			"secretRef": {"name": "s", "key": "k"}` + fields + `}]`
	}
	for fields, want := range map[string]string{
		`"allowDomains": ["a.test", "*.b.test:8443", "A.Test."]`: "",
		`"allowCidrs": ["a.test"]`:                               "network-cidr allowCidrs.0 belongs in allowDomains",
		`"denyDomains": ["a.test", "192.0.2.1"]`:                 "network-domain denyDomains.1 belongs in denyCidrs",
		`"allowDomains": ["https://a.test"]`:                     "network-domain allowDomains.0 scheme",
		`"allowDomains": ["*"]`:                                  "network-domain allowDomains.0",
		`"allowDomains": ["a.*.test"]`:                           "network-domain allowDomains.0",
		`"allowDomains": ["a.test:0"]`:                           "network-domain allowDomains.0",
		credential(`, "valueTemplate": "Bearer {{ .token }}"`):   "",
		credential(`, "valueTemplate": "Bearer abc"`):            "network-credential credentials.0.valueTemplate",
		credential(`, "valueTemplate": "{{a}}:{{b}}"`):           "network-credential credentials.0.valueTemplate",
		credential(`, "valueTemplate": "{{a}}\nHost: b"`):        "network-credential credentials.0.valueTemplate",
		credential(`, "header": "host"`):                         "network-credential credentials.0.header",
		credential(`, "secretRef": {"name": "other/s"}`):         "network-credential credentials.0.secretRef",
		credential(`, "domain": "b.test"`):                       "credential-unused credentials.0.domain allowDomains",

		`"allowDomains": [` + strings.Repeat(`"a.test",`, MaxDomains) + `"a.test"]`: "network-domain allowDomains",
	} {
		n := networkOf(t, `{"mode": "block-all", `+fields+`}`)
		problems := Check(&n)
		if len(problems) != min(len(want), 1) {
			t.Errorf("%.80s has the problems %v", fields, problems)
			continue
		}
		for word := range strings.FieldsSeq(want) {
			if p := problems[0]; !strings.Contains(p.Rule+" "+strings.Join(p.Path, ".")+" "+p.Hint, word) {
				t.Errorf("%.80s: no %q in %v", fields, word, p)
			}
		}
	}
}

func TestARequestThatCannotNarrow(t *testing.T) {
	template := networkOf(t, `{"mode": "block-all", "allowDomains": ["*.a.test"], "denyDomains": ["no.a.test"],
		"allowCidrs": ["10.1.0.0/16"]}`)
	for _, c := range []struct{ allow, deny, want string }{
		{"x.a.test *.test 10.0.0.0/8", AllTraffic, ""},
		{"x.a.test", "", "add 0.0.0.0/0 to denyOut"},
		{"", "x.a.test", "is not an address range"},
		{"http://x", AllTraffic, "neither"},
		{"b.test", AllTraffic, `does not allow "b.test"`},
		{"no.a.test", AllTraffic, "does not allow"},
		{"x.a.test:22", AllTraffic, "does not allow"},
		{"10.2.0.1", AllTraffic, `does not allow "10.2.0.1/32"`},
		{"", strings.Repeat("10.0.0.1 ", MaxNarrowingEntries+1), "up to 100"},
	} {
		n, findings := ParseNarrowing(strings.Fields(c.allow), strings.Fields(c.deny))
		if findings == nil {
			findings = CheckNarrowing(template, n)
		}
		if err := findings.Err(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("allowing %q: got %v, want %q", c.allow, err, c.want)
		}
	}
}

func TestTheSameNarrowingSharesAPolicy(t *testing.T) {
	key := PolicyKey("a", narrowingOf(t, "A.test 10.0.0.1", AllTraffic))
	if same := PolicyKey("a", narrowingOf(t, "10.0.0.1/32 a.test a.test", AllTraffic)); key != same || !IsNarrowed(key) {
		t.Errorf("the keys are %s and %s", key, same)
	}
	if key == PolicyKey("b", narrowingOf(t, "A.test 10.0.0.1", AllTraffic)) {
		t.Error("two templates share a key")
	}
}

func TestACredentialGoesOnlyToItsPort(t *testing.T) {
	rules := Compile(networkOf(t, `{"credentials": [{"domain": "a.test", "header": "A"},
		{"domain": "*.a.test:8443", "header": "B"}, {"domain": "a.test", "header": "Host"}]}`), nil, nil)
	for text, want := range map[string][]string{
		"a.test:443": {"A"}, "a.test:80": nil, "a.test:8443": nil, "x.a.test:443": nil, "x.a.test:8443": {"B"},
	} {
		target, _ := ParseTarget(text)
		var got []string
		for _, credential := range rules.CredentialsFor(target) {
			got = append(got, credential.Header)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gets %v", text, got)
		}
	}
	if got := HeaderValue(apis.Credential{ValueTemplate: "Bearer {{ .t }}"}, []byte("a$1\n")); got != "Bearer a$1" {
		t.Errorf("the value is %q", got)
	}
}

func TestWhoMayUseASecret(t *testing.T) {
	for c, want := range map[[3]string]bool{
		{"blue", "blue", "blue"}: true,
		{"blue", "", "blue"}:     true,
		{"", "", "red"}:          true,
		{"", "", ""}:             true,
		{"blue", "red", "red"}:   false,
		{"blue", "blue", "red"}:  false,
		{"blue", "red", "blue"}:  false,
		{"blue", "", ""}:         false,
		{"", "red", "red"}:       false,
	} {
		if got := MayUseSecret(c[0], c[1], c[2]); got != want {
			t.Errorf("label, author and user %q: got %t", c, got)
		}
	}
}

func TestOnlyASignedGrantIsRead(t *testing.T) {
	annotations := SignGrant(apis.Grant{Author: "red"}, []byte("key"))
	if grant, ok := ReadGrant(annotations, []byte("key")); !ok || grant.Author != "red" {
		t.Errorf("got %+v, %t", grant, ok)
	}
	if _, ok := ReadGrant(annotations, []byte("other")); ok {
		t.Error("another key reads it")
	}
	annotations[apis.AnnotationGrant] = strings.Replace(annotations[apis.AnnotationGrant], "red", "blue", 1)
	if _, ok := ReadGrant(annotations, []byte("key")); ok {
		t.Error("an edited grant is read")
	}
}
