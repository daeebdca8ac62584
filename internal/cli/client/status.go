package client

import (
	"context"

	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"helm-sandbox/internal/apis"
)

// Status is all that the server reports.
type Status struct {
	Loaded
	apis.Report
}

// Status reads the server's reports.
func (s *Server) Status(ctx context.Context) (all Status, err error) {
	if all.Loaded, err = s.Loaded(ctx); err != nil {
		return all, err
	}
	cm, err := s.get(ctx, s.Config.Namespace, apis.ReportName(s.Config.Name))
	if err != nil && !apierrors.IsNotFound(err) {
		return all, err
	}
	all.Report, err = apis.ReadReport(cm.Data)
	all.Usage = nil // It is the HTTP API's.
	return all, err
}
