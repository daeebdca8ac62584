package status

import (
	"context"
	"maps"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// spawn is a sandbox that is not counted yet.
type spawn struct {
	template string
	at       time.Time
	// found is set for one that was there when this leader took over, which the last may have counted.
	found bool
}

// CountStart counts a sandbox for a template's identity.
func (b *Reporter) CountStart(template string, at time.Time, found bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.spawns = append(b.spawns, spawn{template, at, found})
	b.touch()
}

// Read returns the latest report, on any replica.
func (b *Reporter) Read(ctx context.Context) (apis.Report, error) {
	cm, err := b.client.Get(ctx, b.name, metav1.GetOptions{})
	if client.IgnoreNotFound(err) != nil {
		return apis.Report{}, err
	}
	return apis.ReadReport(cm.Data)
}

// count adds spawns to the usage. Inherited is the usage as the last leader left it.
func count(usage, inherited map[string]apis.TemplateUsage, spawns []spawn) {
	for _, s := range spawns {
		if s.found && !s.at.After(inherited[s.template].Last) {
			continue
		}
		u := usage[s.template]
		if u.Count++; s.at.After(u.Last) {
			u.Last = s.at
		}
		usage[s.template] = u
	}
	// The longest unused go, so that deleted templates do not fill the ConfigMap.
	const mostKept = 4000
	if len(usage) > mostKept {
		byAge := slices.SortedFunc(maps.Keys(usage), func(a, b string) int { return usage[b].Last.Compare(usage[a].Last) })
		for _, key := range byAge[mostKept:] {
			delete(usage, key)
		}
	}
}
