package server

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/fence"
	"helm-sandbox/internal/server/netpol"
)

// NetworkOptions are the chart's values about sandboxes' networks.
type NetworkOptions struct {
	Egress bool
	// ExtraCA holds the authorities that the proxy and its sandboxes trust beside the public ones, in PEM.
	ExtraCA      string
	ClusterCidrs []string
	// Patience is how long the network plugin may take to put a policy in force.
	Patience time.Duration
}

func networkOptions(getenv func(string) string) (NetworkOptions, error) {
	o := NetworkOptions{
		Egress:   getenv("EGRESS_ENABLED") == "true",
		ExtraCA:  getenv("EGRESS_EXTRA_CA"),
		Patience: fence.DefaultPatience,
	}
	for cidr := range strings.FieldsSeq(getenv("CLUSTER_CIDRS")) {
		if _, ok := network.ParseCIDR(cidr); !ok {
			return o, fmt.Errorf("the chart's value clusterCidrs has %q; give ranges such as 2001:db8::/56", cidr)
		}
		o.ClusterCidrs = append(o.ClusterCidrs, cidr)
	}
	return o, nil
}

func (o Options) policySettings() netpol.Settings {
	return netpol.Settings{
		ServerNamespace:  o.Namespace,
		IsolateSandboxes: o.Engine.IsolateSandboxes,
		ClusterCidrs:     o.Network.ClusterCidrs,
		BuildNetwork:     o.Build.Network,
		BuildNamespace:   cmp.Or(o.Build.Namespace, o.Namespace),
	}
}
