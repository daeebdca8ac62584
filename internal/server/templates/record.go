package templates

import (
	"encoding/json"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

func objectName(team, name string) string {
	return apis.TeamTemplatePrefix + manifest.Hash(map[string]string{"team": team}) + manifest.Hash(map[string]string{"name": name})
}

func readRecord(cm *corev1.ConfigMap) (*apis.TeamTemplate, error) {
	r := &apis.TeamTemplate{}
	if err := json.Unmarshal([]byte(cm.Data[apis.KeyTeamTemplate]), r); err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s: %w", cm.Name, err)
	}
	if objectName(r.Team, r.Name) != cm.Name {
		return nil, fmt.Errorf("the template in ConfigMap %s is not the one that its name stands for", cm.Name)
	}
	return r, nil
}

func writeRecord(cm *corev1.ConfigMap, r *apis.TeamTemplate) {
	cm.Name, cm.Data = objectName(r.Team, r.Name), map[string]string{apis.KeyTeamTemplate: string(manifest.JSON(r))}
	metav1.SetMetaDataLabel(&cm.ObjectMeta, apis.LabelTeamTemplate, manifest.LabelValue(r.Team))
}
