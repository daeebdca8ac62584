package quota

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// configMapName hashes a team's name, which may be any text.
func configMapName(team string) string {
	sum := sha256.Sum256([]byte(team))
	return fmt.Sprintf("%s-quota-%x", apis.ServerName, sum[:12])
}

// read returns a team's ConfigMap and its reservations. One that does not exist yet has no resource version.
func (l *Ledger) read(ctx context.Context, team string) (*corev1.ConfigMap, []apis.Reservation, error) {
	name := configMapName(team)
	configMap, err := l.configMaps.Get(ctx, name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		labels := map[string]string{apis.LabelQuotaLedger: "true"}
		return &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels}}, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	return configMap, reservationsIn(configMap), nil
}

// reservationsIn finds none in a damaged ConfigMap. They would soon have ended, and the next write repairs it.
func reservationsIn(configMap *corev1.ConfigMap) []apis.Reservation {
	var reservations []apis.Reservation
	if json.Unmarshal([]byte(configMap.Data[apis.KeyReservations]), &reservations) != nil {
		return nil
	}
	return reservations
}

// write stores reservations, unless the ConfigMap has changed since it was read.
func (l *Ledger) write(ctx context.Context, configMap *corev1.ConfigMap, reservations []apis.Reservation) error {
	configMap.Data = map[string]string{apis.KeyReservations: string(manifest.JSON(reservations))}
	if configMap.ResourceVersion == "" {
		_, err := l.configMaps.Create(ctx, configMap, metav1.CreateOptions{})
		return err
	}
	_, err := l.configMaps.Update(ctx, configMap, metav1.UpdateOptions{})
	if apierrors.IsNotFound(err) {
		return apierrors.NewConflict(corev1.Resource("configmaps"), configMap.Name, err)
	}
	return err
}
