package configtest

import (
	"cmp"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/schemas"
)

// The rules of the findings about a case.
const (
	// ruleCase is for a case that cannot be run as it is written.
	ruleCase = "test-case"
	// ruleExpectation is for an expectation that does not hold.
	ruleExpectation = "test-failed"
)

const expectationHint = "give one or more of object, start, denied, warned and snapshot"

// testCase is one item of a test file. schemas/tests.schema.json describes its fields.
type testCase struct {
	Name    string      `json:"name"`
	Request *request    `json:"request"`
	As      engine.User `json:"as"`
	Expect  expectation `json:"expect"`

	// A stub is either in the case, or in the file that stubFile names.
	inlineStub *yaml.Node
	stubFile   string

	source
	// problems keep the case from being run.
	problems finding.List
}

// expectation is what must hold. A list of rules is nil if the case does not give it.
type expectation struct {
	Start    string   `json:"start"`
	Denied   []string `json:"denied"`
	Warned   []string `json:"warned"`
	Snapshot string   `json:"snapshot"`
	// object is not decoded from JSON, which would turn its whole numbers into floats.
	object manifest.Object
}

// source is a value in a file.
type source struct {
	doc  *document.Document
	node *yaml.Node
}

func (s source) locate(path finding.Path) finding.Position {
	return s.doc.Of(document.Find(s.node, path))
}

// readCase reads as much of a case as it can, so that even one with problems has a name.
func readCase(src source) *testCase {
	c := &testCase{source: src}
	value, problems := src.doc.Conform(src.node, schemas.TestCase())
	c.problems = problems
	fields, isMap := value.(manifest.Object)
	if !isMap {
		return c
	}
	if err := json.Unmarshal(manifest.JSON(fields), c); err != nil {
		c.refuse(finding.Errorf(ruleCase, "cannot read the case: %v", err))
	}
	c.Expect.object = manifest.Map(fields, "expect", "object")
	c.stubFile = manifest.Text(fields, "stub")
	if manifest.Map(fields, "stub") != nil {
		_, c.inlineStub = document.Child(src.node, "stub")
	}
	// A key that was misspelt would only be reported again, as missing.
	if len(c.problems) == 0 {
		c.checkSubject()
		c.checkExpectation()
	}
	return c
}

// refuse records a problem, at the field of the case that its path names.
func (c *testCase) refuse(f finding.Finding) {
	c.problems = append(c.problems, f.At(c.locate(f.Path)))
}

func (c *testCase) checkSubject() {
	hasStub := c.inlineStub != nil || c.stubFile != ""
	switch {
	case c.Request != nil && hasStub:
		c.refuse(finding.Errorf(ruleCase, "the case has both a request and a stub").On("stub").Hintf("keep one"))
	case c.Request == nil && !hasStub:
		c.refuse(finding.Errorf(ruleCase, "the case has neither a request nor a stub").
			Hintf("add one, such as request: {template: python}"))
	}
}

// checkExpectation refuses an expectation that could never fail, or never hold.
func (c *testCase) checkExpectation() {
	_, node := document.Child(c.node, "expect")
	if len(node.Content) == 0 {
		c.refuse(finding.Errorf(ruleCase, "the case expects nothing").On("expect").Hintf(expectationHint))
	}
	for key, value := range document.Pairs(node) {
		isEmptyMap := value.Kind == yaml.MappingNode && len(value.Content) == 0
		if document.IsNull(value) || isEmptyMap {
			c.refuse(finding.Errorf(ruleCase, "expect.%s is empty, so it checks nothing", key.Value).
				On("expect", key.Value).Hintf("fill it in, or remove it"))
		}
	}
	e := c.Expect
	if len(e.Denied) > 0 && (e.object != nil || e.Start != "" || e.Snapshot != "") {
		c.refuse(finding.Errorf(ruleCase, "a request that is denied has no object, start or snapshot").
			On("expect", "denied").Hintf("make two cases of this one"))
	}
	for _, f := range manifest.ReplicaSet.Check(e.object) {
		c.refuse(f.On(objectPath.Child(f.Path...)...))
	}
}

var objectPath = finding.Path{"expect", "object"}

// title returns the name under which the case is reported.
func (c *testCase) title() string {
	return cmp.Or(c.Name, fmt.Sprintf("the case on line %d", c.node.Line))
}

// user returns who asks, with the defaults that render and the HTTP API have.
func (c *testCase) user() engine.User {
	user := c.As
	if c.Request != nil {
		user.Username = cmp.Or(user.Username, c.Request.User)
	}
	if user.Groups == nil && user.Team != "" {
		user.Groups = []string{user.Team}
	}
	return user
}
