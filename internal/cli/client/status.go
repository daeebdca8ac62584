package client

import (
	"context"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
)

// Status is all that the server reports.
type Status struct {
	ConfigStatus
	apis.Report
	// Server is nil while every replica that should run does, and one of them leads.
	Server *Problem `json:"-"`
}

// ConfigStatus is what the server says of its configuration.
type ConfigStatus struct {
	// Revision is the one in force.
	Revision string `json:"revision"`
	// Rejected is a later revision that was not loaded.
	Rejected string `json:"rejected,omitempty"`
	// Problem says why it was not loaded.
	Problem string `json:"problem,omitempty"`
}

// Status reads the server's reports.
func (s *Server) Status(ctx context.Context) (Status, error) {
	configStatus, err := s.configStatus(ctx)
	if err != nil {
		return Status{}, err
	}
	report, err := s.report(ctx)
	if err != nil {
		return Status{}, err
	}
	report.Usage = nil // Only the HTTP API shows how often templates are used.
	return Status{ConfigStatus: configStatus, Report: report, Server: s.health(ctx)}, nil
}

// IsInForce reports whether the server is known to have loaded Config. It has not if it rejected that edit.
func (s *Server) IsInForce(ctx context.Context) bool {
	status, err := s.configStatus(ctx)
	return err == nil && status.Revision == config.Revision(s.Config.Data)
}

func (s *Server) configStatus(ctx context.Context) (ConfigStatus, error) {
	lastGood, err := getConfigMap(ctx, s.client, s.Config.Namespace, apis.LastGoodConfigName(s.Config.Name))
	if err != nil {
		return ConfigStatus{}, err
	}
	return ConfigStatus{
		Revision: lastGood.Annotations[apis.AnnotationRevision],
		Rejected: lastGood.Annotations[apis.AnnotationRejected],
		Problem:  lastGood.Annotations[apis.AnnotationProblem],
	}, nil
}

func (s *Server) report(ctx context.Context) (apis.Report, error) {
	configMap, err := getConfigMap(ctx, s.client, s.Config.Namespace, apis.ReportName(s.Config.Name))
	if apierrors.IsNotFound(err) {
		return apis.ReadReport(nil) // The server has not written its first report yet.
	}
	if err != nil {
		return apis.Report{}, err
	}
	return apis.ReadReport(configMap.Data)
}
