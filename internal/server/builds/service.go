// Package builds turns a base image and steps into a team's template, by a Job that runs Buildah.
//
// A build's state is in its template's record, so any replica can answer for it, and any leader can carry it on.
package builds

import (
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/registry"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/fence"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

// Settings are the chart's values under build.
type Settings struct {
	Registry registry.Registry
	// Namespace is where Jobs run. If it is empty, they run in the release's.
	Namespace string
	// Image has Buildah.
	Image string
	// OwnImage is the server's, which has sandbox-build.
	OwnImage      string
	PushSecret    string
	Timeout       time.Duration
	MaxConcurrent int
	MaxUpload     int64
	// Grace is how long what a deleted build has left stays at the least, and how often it is looked at after that.
	Grace time.Duration
	// Network is nil unless the steps have network rules.
	Network *apis.Network
	// Pod is the part of the Job's pod that the chart gives: its placement, and its first container's resources and
	// security context.
	Pod corev1.PodSpec
}

// Service takes requests about builds on any replica, and runs the builds on the leader.
type Service struct {
	Settings
	Cluster *kube.Cluster
	Library *templates.Library
	Fence   *fence.Checker
	// Sandboxes tries the builds, and Checkpoints knows the images that checkpoints were taken on.
	Sandboxes   *sandboxes.Service
	Checkpoints *checkpoints.Store

	trials trials
}

// namespace returns the release's, which holds the plans and the logs.
func (s *Service) namespace() string { return s.Library.Store.Namespace }

// refusal returns an error that the API answers with 400.
func refusal(rule, message, hint string) error {
	return finding.Errorf(rule, "%s", message).Hintf("%s", hint).List().Err()
}

// CanBuild returns an error unless there is a registry.
func (s *Service) CanBuild() error {
	if s.Registry.Prefix != "" {
		return nil
	}
	return refusal("build-registry", "a build with steps needs the chart's value build.registry",
		"ask the platform team to set it; without it, a build may have only fromImage or fromTemplate")
}
