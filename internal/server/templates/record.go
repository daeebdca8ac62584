package templates

import (
	"encoding/json"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// recordVersion is the format of the records that this release writes.
const recordVersion = 1

// objectName returns the name of a template's ConfigMap. Digests make it legal whatever the team is called.
func objectName(team, name string) string {
	teamDigest := manifest.Hash(map[string]string{"team": team})
	nameDigest := manifest.Hash(map[string]string{"name": name})
	return apis.TeamTemplatePrefix + teamDigest + nameDigest
}

func readRecord(cm *corev1.ConfigMap) (*apis.TeamTemplate, error) {
	record := &apis.TeamTemplate{}
	if err := json.Unmarshal([]byte(cm.Data[apis.KeyTeamTemplate]), record); err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s: %w", cm.Name, err)
	}
	if objectName(record.Team, record.Name) != cm.Name {
		return nil, fmt.Errorf("the template in ConfigMap %s is not the one that its name stands for", cm.Name)
	}
	return record, nil
}

func writeRecord(cm *corev1.ConfigMap, record *apis.TeamTemplate) {
	cm.Name = objectName(record.Team, record.Name)
	cm.Data = map[string]string{apis.KeyTeamTemplate: string(manifest.JSON(record))}
	metav1.SetMetaDataLabel(&cm.ObjectMeta, apis.LabelTeamTemplate, manifest.LabelValue(record.Team))
}
