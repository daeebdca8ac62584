package server

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/checkpoints"
)

const (
	defaultMaxCheckpointSize = 10 << 30
	defaultKeepFrozen        = time.Hour
	layerGrace               = 5 * time.Minute
	// checkpointCredentialsFile is where the chart mounts the registry's Secret.
	checkpointCredentialsFile = "/checkpoint-registry/config.json"
)

// checkpointValues are the chart's values under checkpoints, once it has chosen the registry.
type checkpointValues struct {
	PlainHTTP  bool
	MaxSize    resource.Quantity
	KeepFrozen *metav1.Duration
}

func checkpointSettings(prefix, text string) (checkpoints.Settings, error) {
	var v checkpointValues
	if err := json.Unmarshal([]byte(cmp.Or(text, "{}")), &v); err != nil {
		return checkpoints.Settings{}, fmt.Errorf("reading the chart's values under checkpoints: %w", err)
	}
	s := checkpoints.Settings{
		Registry: registry.Layers{
			Registry:        registry.Registry{Prefix: strings.TrimSuffix(prefix, "/"), PlainHTTP: v.PlainHTTP},
			CredentialsFile: checkpointCredentialsFile,
		},
		MaxSize:    cmp.Or(v.MaxSize.Value(), defaultMaxCheckpointSize),
		KeepFrozen: defaultKeepFrozen,
		Grace:      layerGrace,
	}
	if v.KeepFrozen != nil {
		s.KeepFrozen = v.KeepFrozen.Duration
	}
	return s, nil
}
