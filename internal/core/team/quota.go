package team

import (
	"fmt"
	"math"
	"strconv"

	"k8s.io/apimachinery/pkg/api/resource"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// Resource is something that a quota limits. Its value is its key in the values.
type Resource string

// The resources. CPU is counted in thousandths of a core, and sizes in bytes.
const (
	Sandboxes         Resource = "sandboxes"
	CPU               Resource = "cpu"
	Memory            Resource = "memory"
	Templates         Resource = "templates"
	TemplateBytes     Resource = "templateBytes"
	PoolMembers       Resource = "poolMembers"
	ConcurrentBuilds  Resource = "concurrentBuilds"
	CheckpointStorage Resource = "checkpointStorage"
)

// Resources lists every resource, in the order in which they are checked and shown.
var Resources = []Resource{
	Sandboxes, CPU, Memory, Templates, TemplateBytes, PoolMembers, ConcurrentBuilds, CheckpointStorage,
}

// MaxAmount is the largest limit, and the most that one object counts. Sums of many such amounts do not overflow.
const MaxAmount = 1 << 50

func (r Resource) isSize() bool { return r == Memory || r == TemplateBytes || r == CheckpointStorage }

// Format writes an amount as the values do, such as "500m" or "8Mi".
func (r Resource) Format(amount int64) string {
	switch {
	case r == CPU:
		return resource.NewMilliQuantity(amount, resource.DecimalSI).String()
	case r.isSize():
		return resource.NewQuantity(amount, resource.BinarySI).String()
	}
	return strconv.FormatInt(amount, 10)
}

// Amount returns a quantity in the resource's unit, rounded up, and at most MaxAmount.
func (r Resource) Amount(quantity resource.Quantity) int64 {
	var scale resource.Scale
	if r == CPU {
		scale = resource.Milli
	}
	if quantity.Cmp(*resource.NewScaledQuantity(MaxAmount, scale)) > 0 {
		return MaxAmount
	}
	return quantity.ScaledValue(scale)
}

// Number returns an amount as reports give it: CPU in cores, and the rest as it is counted.
func (r Resource) Number(amount int64) float64 { return float64(amount) / r.unitsInOne() }

// FormatNumber is Format for what Number returned.
func (r Resource) FormatNumber(number float64) string {
	return r.Format(int64(math.Round(number * r.unitsInOne())))
}

func (r Resource) unitsInOne() float64 {
	if r == CPU {
		return 1000
	}
	return 1
}

// Amounts says how much there is of each resource. A missing key is zero.
type Amounts map[Resource]int64

// Add adds other amounts, in place.
func (a Amounts) Add(other Amounts) {
	for r, amount := range other {
		a[r] += amount
	}
}

// Subtract takes other amounts away, in place.
func (a Amounts) Subtract(other Amounts) {
	for r, amount := range other {
		a[r] -= amount
	}
}

// GrowthFrom returns by how much each amount exceeds an earlier one. It leaves out those that did not grow.
func (a Amounts) GrowthFrom(before Amounts) Amounts {
	growth := Amounts{}
	for r, amount := range a {
		if amount > before[r] {
			growth[r] = amount - before[r]
		}
	}
	return growth
}

// Quota is a team's limits. A missing key is unlimited.
type Quota Amounts

// Check returns a *QuotaError if a team may not add to what it uses. Only what grows is checked, so a team that is
// over a lowered quota can still shrink.
func (q Quota) Check(team string, used, asked Amounts) error {
	for _, r := range Resources {
		limit, isLimited := q[r]
		if isLimited && asked[r] > 0 && asked[r] > limit-used[r] {
			return &QuotaError{Team: team, Resource: r, Used: used[r], Asked: asked[r], Limit: limit}
		}
	}
	return nil
}

// Report sets a team's use beside its limits, for every resource.
func (q Quota) Report(team string, used Amounts) apis.TeamQuotas {
	quotas := make(map[string]apis.QuotaUse, len(Resources))
	for _, r := range Resources {
		use := apis.QuotaUse{Used: r.Number(used[r])}
		if limit, isLimited := q[r]; isLimited {
			use.Limit = new(r.Number(limit))
		}
		quotas[string(r)] = use
	}
	return apis.TeamQuotas{Team: team, Quotas: quotas}
}

// QuotaError is the refusal of a request that would take a team past its quota.
type QuotaError struct {
	Team     string
	Resource Resource
	Used     int64
	Asked    int64
	Limit    int64
}

func (e *QuotaError) Error() string {
	r := e.Resource
	advice := "free some"
	if e.Asked > e.Limit {
		advice = "ask for less"
	}
	return fmt.Sprintf("the quota %s of team %s is exceeded: it uses %s of %s, and the request needs %s more; "+
		"%s, or ask an admin to raise the quota",
		r, finding.Quote(e.Team), r.Format(e.Used), r.Format(e.Limit), r.Format(e.Asked), advice)
}
