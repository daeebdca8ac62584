package templates

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
)

// Clusters hold their templates under these names.
func TestAConfigMapsNameNeverChanges(t *testing.T) {
	if got := objectName("blue", "app"); got != "helm-sandbox-template-a0332b36cc5ef22a5c7cdc25294eea46" {
		t.Errorf("got %s", got)
	}
}

func TestARecordIsStoredWholeWhateverItsTeamIsCalled(t *testing.T) {
	want := builtRecord()
	want.Team = "Équipe Bleue/1"
	cm := &corev1.ConfigMap{}
	writeRecord(cm, want)
	label := cm.Labels[apis.LabelTeamTemplate]
	problems := append(validation.IsDNS1123Subdomain(cm.Name), validation.IsValidLabelValue(label)...)
	if len(problems) > 0 || label == "" {
		t.Errorf("%s with the label %q: %q", cm.Name, label, problems)
	}
	got, err := readRecord(cm)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff, err)
	}
}

func TestAnEditedRecordIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"team": "red", "name": "app"}`:          "is not the one that its name stands for",
		`{"team": "blue", "name": "other"}`:       "is not the one that its name stands for",
		`{"team":`:                                "reading ConfigMap helm-sandbox-template-",
		`{"team":"blue","name":"app","entry":[]}`: "must be one entry",
	} {
		cm := &corev1.ConfigMap{}
		writeRecord(cm, builtRecord())
		cm.Data[apis.KeyTeamTemplate] = text
		_, err := (&Library{}).open(load(t, "[]"), newStored(cm))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", text, err)
		}
	}
}
