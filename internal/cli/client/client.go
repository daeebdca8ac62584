// Package client reaches a running server's cluster for the command line: its ConfigMaps, and dry runs. It uses only
// client-go's REST client, because the typed clients register every API group, which would slow the start of each run.
package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/rest"

	"helm-sandbox/internal/apis"
)

const configMaps = "configmaps"

// Server is an installation of the chart.
type Server struct {
	// Config is the configuration's ConfigMap, as it was when Find read it. If it had been deleted, Config has
	// only a name and a namespace.
	Config *corev1.ConfigMap
	client rest.Interface
}

// Find returns the server in the target's namespace. If there is none, it returns the cluster's only server.
func Find(ctx context.Context, target Target) (*Server, error) {
	client, namespace, err := connect(target)
	if err != nil {
		return nil, fmt.Errorf("reading the kubeconfig: %w", err)
	}
	name := cmp.Or(os.Getenv("CONFIGMAP_NAME"), apis.DefaultConfigName)
	config, err := getConfigMap(ctx, client, namespace, name)
	if err == nil {
		return &Server{Config: config, client: client}, nil
	}
	if !apierrors.IsNotFound(err) && !apierrors.IsForbidden(err) {
		return nil, err
	}

	namespaces := serverNamespaces(ctx, client, name)
	switch len(namespaces) {
	case 0:
		return nil, fmt.Errorf("%w; install the chart, or name its namespace with -n", err)
	case 1:
		return serverIn(ctx, client, namespaces[0], name)
	default:
		return nil, fmt.Errorf("helm-sandbox is installed in %s; choose one with -n", strings.Join(namespaces, " and "))
	}
}

// serverNamespaces returns the namespaces that have a server, or none if the user may not search the cluster.
// It looks for the last good configuration, which is there even when the configuration itself has been deleted.
func serverNamespaces(ctx context.Context, client rest.Interface, configName string) []string {
	selector := "metadata.name=" + apis.LastGoodConfigName(configName)
	var list corev1.ConfigMapList
	if err := client.Get().Resource(configMaps).Param("fieldSelector", selector).Do(ctx).Into(&list); err != nil {
		return nil
	}
	namespaces := make([]string, len(list.Items))
	for i := range list.Items {
		namespaces[i] = list.Items[i].Namespace
	}
	return namespaces
}

// serverIn returns the server that is known to be in a namespace, even if its configuration has been deleted.
func serverIn(ctx context.Context, client rest.Interface, namespace, configName string) (*Server, error) {
	config, err := getConfigMap(ctx, client, namespace, configName)
	if apierrors.IsNotFound(err) {
		deleted := &corev1.ConfigMap{}
		deleted.Namespace = namespace
		deleted.Name = configName
		return &Server{Config: deleted, client: client}, nil
	}
	if err != nil {
		return nil, err
	}
	return &Server{Config: config, client: client}, nil
}

func getConfigMap(ctx context.Context, client rest.Interface, namespace, name string) (*corev1.ConfigMap, error) {
	configMap := &corev1.ConfigMap{}
	if err := client.Get().Namespace(namespace).Resource(configMaps).Name(name).Do(ctx).Into(configMap); err != nil {
		return nil, fmt.Errorf("reading ConfigMap %s/%s: %w", namespace, name, err)
	}
	return configMap, nil
}

// getJSON reads an object outside the core API group, which is the only one that the client can decode.
func getJSON[T appsv1.Deployment | appsv1.ReplicaSet | coordinationv1.Lease](
	ctx context.Context, request *rest.Request,
) (*T, error) {
	result := request.Do(ctx)
	if err := result.Error(); err != nil {
		return nil, err
	}
	body, _ := result.Raw() // Error has reported any failure, with the API server's message.
	object := new(T)
	return object, json.Unmarshal(body, object)
}
