package client

import (
	"os"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
)

const (
	requestTimeout    = 30 * time.Second
	requestsPerSecond = 50
)

// Target names a cluster, and the namespace to look in first. The kubeconfig's defaults fill the empty fields.
type Target struct {
	Kubeconfig string
	Context    string
	Namespace  string
}

// connect returns a client for the core API group, and the namespace to look in first.
func connect(target Target) (rest.Interface, string, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = target.Kubeconfig
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, kubeconfigOverrides(target))
	config, err := loader.ClientConfig()
	if err != nil {
		return nil, "", err
	}
	namespace, _, err := loader.Namespace()
	if err != nil {
		return nil, "", err
	}
	client, err := newCoreClient(config)
	if err != nil {
		return nil, "", err
	}
	return client, namespace, nil
}

func kubeconfigOverrides(target Target) *clientcmd.ConfigOverrides {
	overrides := &clientcmd.ConfigOverrides{CurrentContext: target.Context}
	overrides.Context.Namespace = target.Namespace

	// Helm passes its own flags, such as --kube-apiserver and --kube-token, to a plugin in these variables.
	overrides.ClusterInfo.Server = os.Getenv("HELM_KUBEAPISERVER")
	overrides.ClusterInfo.CertificateAuthority = os.Getenv("HELM_KUBECAFILE")
	overrides.AuthInfo.Token = os.Getenv("HELM_KUBETOKEN")
	overrides.AuthInfo.Impersonate = os.Getenv("HELM_KUBEASUSER")
	isComma := func(r rune) bool { return r == ',' }
	overrides.AuthInfo.ImpersonateGroups = strings.FieldsFunc(os.Getenv("HELM_KUBEASGROUPS"), isComma)
	return overrides
}

func newCoreClient(config *rest.Config) (*rest.RESTClient, error) {
	scheme := runtime.NewScheme()
	if err := corev1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	config.APIPath = "/api"
	config.GroupVersion = &corev1.SchemeGroupVersion
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	config.Timeout = requestTimeout
	config.QPS = requestsPerSecond
	config.UserAgent = "helm-sandbox"
	config.WarningHandler = rest.NoWarnings{}
	return rest.RESTClientFor(config)
}
