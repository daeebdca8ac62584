package server

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/builds"
)

// buildValues are the chart's values under build, which it passes whole.
type buildValues struct {
	Registry, Image, PushSecret string
	Namespace                   string
	PlainHTTP                   bool
	Timeout                     metav1.Duration
	MaxConcurrent               int
	MaxUploadSize               resource.Quantity
	Resources                   corev1.ResourceRequirements
	SecurityContext             *corev1.SecurityContext
	RuntimeClassName            string
	NodeSelector                map[string]string
	Tolerations                 []corev1.Toleration
	ImagePullSecrets            []corev1.LocalObjectReference
	Network                     apis.Network
}

func buildSettings(text, ownImage string) (builds.Settings, error) {
	var v buildValues
	if err := json.Unmarshal([]byte(cmp.Or(text, "{}")), &v); err != nil {
		return builds.Settings{}, fmt.Errorf("reading the chart's values under build: %w", err)
	}
	s := builds.Settings{
		Registry:      registry.Registry{Prefix: strings.TrimSuffix(v.Registry, "/"), PlainHTTP: v.PlainHTTP},
		Namespace:     v.Namespace,
		Image:         v.Image,
		OwnImage:      ownImage,
		PushSecret:    v.PushSecret,
		Timeout:       cmp.Or(v.Timeout.Duration, 30*time.Minute),
		Grace:         30 * time.Second,
		MaxConcurrent: v.MaxConcurrent,
		MaxUpload:     v.MaxUploadSize.Value(),
		Pod: corev1.PodSpec{
			NodeSelector:     v.NodeSelector,
			Tolerations:      v.Tolerations,
			ImagePullSecrets: v.ImagePullSecrets,
			Containers:       []corev1.Container{{Resources: v.Resources, SecurityContext: v.SecurityContext}},
		},
	}
	if v.Network.Mode != "" {
		s.Network = &v.Network
	}
	if problems := network.Check(s.Network); problems != nil {
		return builds.Settings{}, fmt.Errorf("the chart's value build.%s; %s", problems[0].Message, problems[0].Hint)
	}
	if v.RuntimeClassName != "" {
		s.Pod.RuntimeClassName = &v.RuntimeClassName
	}
	return s, nil
}
