package templates

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/resourceversion"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/team"
)

// stored is one version of a template's ConfigMap, without the text and the metadata that nothing reads. It is not
// changed once it is made.
type stored struct {
	metav1.ObjectMeta
	// record is nil if the ConfigMap is unreadable, and err then says why.
	record *apis.TeamTemplate
	err    error
	use    team.Amounts
}

func newStored(cm *corev1.ConfigMap) *stored {
	s := &stored{ObjectMeta: metav1.ObjectMeta{Name: cm.Name, UID: cm.UID, ResourceVersion: cm.ResourceVersion}}
	s.record, s.err = readRecord(cm)
	s.use = useOf(s.record)
	return s
}

// isAtLeast reports whether this version is a given one, or a later one.
func (s *stored) isAtLeast(version string) bool {
	order, err := resourceversion.CompareResourceVersion(s.ResourceVersion, version)
	return s.ResourceVersion == version || (err == nil && order > 0)
}

func oldestFirst(a, b *stored) int {
	return cmp.Or(a.record.CreatedAt.Compare(b.record.CreatedAt), cmp.Compare(a.Name, b.Name))
}

// writeKey names the write that stored a record, among those that reserve quota.
func writeKey(record *apis.TeamTemplate) string {
	return record.Name + "@" + strconv.FormatInt(record.UpdatedAt.UnixNano(), 10)
}

// useOf returns what a record counts against its team's quota. The record may be nil.
func useOf(record *apis.TeamTemplate) team.Amounts {
	if record == nil {
		return nil
	}
	use := team.Amounts{
		team.Templates:     1,
		team.TemplateBytes: int64(sizeOf(record)),
		team.PoolMembers:   int64(poolOf(record).Capacity()),
	}
	if use[team.PoolMembers] > 0 {
		use[team.TemplateBytes] += poolSurcharge(record.Entry)
	}
	for i := range record.Builds {
		if build := &record.Builds[i]; !build.StartedAt.IsZero() && !build.Done() {
			use[team.ConcurrentBuilds]++
		}
	}
	return use
}

// poolOf needs no compiling, because a pool is never inherited.
func poolOf(record *apis.TeamTemplate) catalog.Pool {
	var entry struct {
		Pool catalog.Pool `json:"pool"`
	}
	_ = json.Unmarshal(record.Entry, &entry) // An entry that is absent or unreadable has no pool.
	return entry.Pool
}

// poolSurcharge returns what a pool adds to a template's templateBytes. Such a template stays compiled and rendered,
// and the memory for that follows the number of values more than the length of the text.
func poolSurcharge(entry []byte) int64 {
	const perByte, perValue = 2, 512
	return perByte*int64(len(entry)) + perValue*countValues(entry)
}

// countValues returns how many keys and values a JSON text has, at any depth.
func countValues(text []byte) (count int64) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber() // No number is then too large to read.
	for {
		token, err := decoder.Token()
		if err != nil {
			return count
		}
		if token != json.Delim('}') && token != json.Delim(']') {
			count++
		}
	}
}

// What the server notes about a build or a tag counts at a flat rate. So no quota keeps a build from being marked as
// running or failed, or a template from being made private.
const (
	buildOverhead = 1 << 10
	tagOverhead   = 100
)

// sizeOf returns what a record's text and builds count against the quota templateBytes.
func sizeOf(record *apis.TeamTemplate) int {
	size := len(record.Entry) + len(record.Spec)
	for tag := range record.Tags {
		size += tagOverhead + len(tag)
	}
	for i := range record.Builds {
		build := &record.Builds[i]
		size += buildOverhead + len(build.Entry)
		for _, tag := range build.Tags {
			size += tagOverhead + len(tag)
		}
		if !build.Done() {
			size += build.PlanSize
		}
	}
	return size
}
