// Package client reaches a running server's ConfigMaps from the command line. It uses client-go's
// REST client alone: the typed clients register every API group, which would slow each run's start.
package client

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"helm-sandbox/internal/apis"
)

// Target names a cluster, and the namespace to look in first.
type Target struct{ Kubeconfig, Context, Namespace string }

// Server is an installation of the chart.
type Server struct {
	// Config is its ConfigMap, as it was when found. It has no UID if it has been deleted.
	Config *corev1.ConfigMap
	client rest.Interface
}

// Find returns the server in the target's namespace or, failing that, the cluster's only one.
func Find(ctx context.Context, target Target) (*Server, error) {
	client, namespace, err := connect(target)
	if err != nil {
		return nil, fmt.Errorf("reading the kubeconfig: %w", err)
	}
	name := cmp.Or(os.Getenv("CONFIGMAP_NAME"), apis.DefaultConfigName)
	s := &Server{client: client}
	if s.Config, err = s.get(ctx, namespace, name); err == nil {
		return s, nil
	}
	if !apierrors.IsNotFound(err) && !apierrors.IsForbidden(err) {
		return nil, err
	}
	// The status is looked for, since it is there even when the configuration has been deleted.
	var found corev1.ConfigMapList
	if client.Get().Resource("configmaps").Param("fieldSelector", "metadata.name="+apis.LastGoodConfigName(name)).Do(ctx).Into(&found) != nil || len(found.Items) == 0 {
		return nil, fmt.Errorf("%w; install the chart, or name its namespace with -n", err)
	}
	var namespaces []string
	for i := range found.Items {
		namespaces = append(namespaces, found.Items[i].Namespace)
	}
	if len(namespaces) > 1 {
		return nil, fmt.Errorf("helm-sandbox is installed in %s; choose one with -n", strings.Join(namespaces, " and "))
	}
	if s.Config, err = s.get(ctx, namespaces[0], name); err != nil && !apierrors.IsNotFound(err) {
		return nil, err
	}
	s.Config.Namespace, s.Config.Name = namespaces[0], name
	return s, nil
}

func (s *Server) get(ctx context.Context, namespace, name string) (*corev1.ConfigMap, error) {
	found := &corev1.ConfigMap{}
	if err := s.client.Get().Namespace(namespace).Resource("configmaps").Name(name).Do(ctx).Into(found); err != nil {
		return found, fmt.Errorf("reading ConfigMap %s/%s: %w", namespace, name, err)
	}
	return found, nil
}

func connect(target Target) (client rest.Interface, namespace string, err error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = target.Kubeconfig
	overrides := &clientcmd.ConfigOverrides{CurrentContext: target.Context}
	overrides.Context.Namespace = target.Namespace
	// Helm passes on its --kube-apiserver, --kube-token and the like this way.
	overrides.ClusterInfo.Server, overrides.ClusterInfo.CertificateAuthority = os.Getenv("HELM_KUBEAPISERVER"), os.Getenv("HELM_KUBECAFILE")
	overrides.AuthInfo.Token, overrides.AuthInfo.Impersonate = os.Getenv("HELM_KUBETOKEN"), os.Getenv("HELM_KUBEASUSER")
	overrides.AuthInfo.ImpersonateGroups = strings.FieldsFunc(os.Getenv("HELM_KUBEASGROUPS"), func(r rune) bool { return r == ',' })
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, overrides)
	c, err := loader.ClientConfig()
	if err != nil {
		return nil, "", err
	}
	if namespace, _, err = loader.Namespace(); err != nil {
		return nil, "", err
	}
	scheme := runtime.NewScheme()
	if err := corev1.AddToScheme(scheme); err != nil {
		return nil, "", err
	}
	c.APIPath, c.GroupVersion, c.NegotiatedSerializer = "/api", &corev1.SchemeGroupVersion, serializer.NewCodecFactory(scheme).WithoutConversion()
	c.Timeout, c.QPS, c.UserAgent, c.WarningHandler = 30*time.Second, 50, "helm-sandbox", rest.NoWarnings{}
	client, err = rest.RESTClientFor(c)
	return client, namespace, err
}
