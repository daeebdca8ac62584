package document

import (
	"fmt"
	"testing"
)

func TestALargeMappingGivesTheChildThatASearchGives(t *testing.T) {
	text := `{"Name": 1, "NAME": 2, "name": 3, "name": 4, "Other": 5, "OTHER": 6`
	for i := range maxSearchedKeys {
		text += fmt.Sprintf(`, "key%d": 0`, i)
	}
	doc, findings := Read(Source{Name: "a.json", Data: []byte(text + "}")})
	if findings != nil {
		t.Fatal(findings)
	}
	for _, step := range []string{"name", "NAME", "nAme", " other", "key7", "absent"} {
		wantKey, wantValue := Child(doc.Root, step)
		if key, value := doc.Child(doc.Root, step); key != wantKey || value != wantValue {
			t.Errorf("%q gives %v, want %v", step, value, wantValue)
		}
	}
}
