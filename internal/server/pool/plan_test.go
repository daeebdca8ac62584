package pool

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

var now = time.Unix(1e9, 0)

// membersOf makes one member for each letter, oldest first, and names it after the letter:
//
//	s  starting          r  ready      o  outdated
//	c  being claimed     x  spent
//	p  starting for a minute, with a problem
//	l  starting for an hour
//	n  waiting for a node for an hour
//	N  the same, and then given one a moment ago
//	q  starting, and over a quota
//	Q  the same, and larger than the others
func membersOf(letters string) []member {
	phases := map[rune]phase{
		's': starting, 'r': ready, 'o': outdated, 'c': reserved, 'x': spent, 'p': starting, 'l': starting,
		'q': starting, 'Q': starting, 'n': starting, 'N': starting,
	}
	var members []member
	for i, letter := range letters {
		m := member{
			ReplicaSet: &appsv1.ReplicaSet{},
			created:    now.Add(time.Duration(i-100) * time.Millisecond),
			phase:      phases[letter],
		}
		m.Name = string(letter)
		m.Spec.Template.Spec.Containers = []corev1.Container{{Name: "sandbox"}}
		switch letter {
		case 'q':
			m.problem = "exceeded quota: small"
		case 'Q':
			m.problem = "Unschedulable: 0/1 nodes are available: 1 Insufficient cpu."
			m.Spec.Template.Spec.Containers[0].Resources.Requests = corev1.ResourceList{"cpu": resource.MustParse("99")}
		case 'p':
			m.problem = "ErrImagePull"
			m.created = now.Add(-time.Minute)
		case 'n':
			m.problem = "Unschedulable: 0/1 nodes are available"
			m.created = now.Add(-time.Hour)
			m.pods = []*corev1.Pod{{}}
		case 'N':
			m.created = now.Add(-time.Hour)
			started := corev1.PodStatus{StartTime: &metav1.Time{Time: now}}
			m.pods = []*corev1.Pod{{Spec: corev1.PodSpec{NodeName: "new"}, Status: started}}
		case 'l':
			m.created = now.Add(-time.Hour)
		}
		members = append(members, m)
	}
	return members
}

func TestAPoolMovesTowardItsSize(t *testing.T) {
	for name, c := range map[string]struct {
		state  state
		create int
		remove string
	}{
		"fills":                           {state{wanted: 50}, 50, ""},
		"rests":                           {state{wanted: 3, members: membersOf("rrs")}, 0, ""},
		"trusts its own creates":          {state{wanted: 5, members: membersOf("r"), creating: 4}, 0, ""},
		"replaces a claimed member":       {state{wanted: 3, members: membersOf("rrc")}, 1, ""},
		"shrinks from the least useful":   {state{wanted: 1, members: membersOf("rsro")}, 0, "osr"},
		"goes with its template":          {state{members: membersOf("ooc")}, 0, "oo"},
		"discards the spent":              {state{wanted: 4, members: membersOf("rrrx")}, 1, "x"},
		"drops all outdated at once":      {state{wanted: 8, members: membersOf("oooooooor"), proven: true}, 1, "oooooooo"},
		"refills at once":                 {state{wanted: 8, members: membersOf("r"), proven: true}, 7, ""},
		"waits for pods to go":            {state{wanted: 3, members: membersOf("rr"), draining: 1, proven: true}, 0, ""},
		"shows an autoscaler its demand":  {state{wanted: 8, members: membersOf("nn")}, 6, ""},
		"counts a start from its node":    {state{wanted: 1, members: membersOf("N")}, 0, ""},
		"tries one above its size":        {state{wanted: 8, members: membersOf("oooooooo")}, 1, ""},
		"waits for the trial":             {state{wanted: 1, members: membersOf("os")}, 0, ""},
		"repeats a failed trial":          {state{wanted: 2, members: membersOf("oop")}, 0, "p"},
		"tries in its empty places":       {state{wanted: 4, members: membersOf("oo")}, 2, ""},
		"shrinks during a trial":          {state{wanted: 1, members: membersOf("ooos")}, 0, "oo"},
		"renews after the trial":          {state{wanted: 1, members: membersOf("or")}, 0, "o"},
		"makes room for a trial":          {state{wanted: 2, members: membersOf("ooq")}, 0, "o"},
		"makes room for a ReplicaSet":     {state{wanted: 2, members: membersOf("oo"), overQuota: true}, 0, "o"},
		"makes room only once":            {state{wanted: 2, members: membersOf("oq"), madeRoom: true}, 0, ""},
		"makes no room that is too small": {state{wanted: 2, members: membersOf("ooQ")}, 0, ""},
		"gives up on a problem":           {state{wanted: 8, members: membersOf("pppppppp")}, 2, "pppppppp"},
		"gives up later each time":        {state{wanted: 8, members: membersOf("pp"), failedRounds: 2}, 0, ""},
		"tries a batch after a failure":   {state{wanted: 8, failedRounds: 1}, 2, ""},
		"gives up on a probe in the end":  {state{wanted: 4, members: membersOf("rrrl")}, 1, "l"},
		"pauses after a claim has failed": {state{wanted: 4, pausedUntil: now.Add(time.Second)}, 0, ""},
	} {
		next := plan(c.state, now)
		var removed strings.Builder
		for _, m := range next.remove {
			removed.WriteString(m.Name)
		}
		if next.create != c.create || removed.String() != c.remove {
			t.Errorf("%s: creates %d and removes %q, want %d and %q", name, next.create, &removed, c.create, c.remove)
		}
	}
}

func TestAPoolShrinksFromItsYoungestMember(t *testing.T) {
	members := membersOf("rr")
	removed := plan(state{wanted: 1, members: members}, now).remove
	if len(removed) != 1 || removed[0].ReplicaSet != members[1].ReplicaSet {
		t.Errorf("removed %v", removed)
	}
}

func TestAPoolIsPlannedAgainWhenNoEventWouldCome(t *testing.T) {
	for name, c := range map[string]struct {
		state state
		want  time.Time
	}{
		"at rest":       {state{wanted: 1, members: membersOf("r")}, time.Time{}},
		"a reservation": {state{wanted: 1, members: membersOf("sc")}, now.Add(5 * time.Second)},
		"a problem":     {state{wanted: 1, members: membersOf("p"), failedRounds: 2}, now.Add(20 * time.Second)},
		"many failures": {state{wanted: 1, members: membersOf("p"), failedRounds: 99}, now.Add(14 * time.Minute)},
		"a pod to go":   {state{wanted: 1, draining: 1}, now.Add(5 * time.Second)},
		"a pause":       {state{wanted: 1, pausedUntil: now.Add(time.Second)}, now.Add(time.Second)},
	} {
		if got := plan(c.state, now).recheckAt; !got.Equal(c.want) {
			t.Errorf("%s: at %v, want %v", name, got, c.want)
		}
	}
}

// carryOut changes a state as a step would.
func carryOut(current *state, next step) {
	for _, removed := range next.remove {
		current.members = slices.DeleteFunc(current.members, func(m member) bool {
			return m.ReplicaSet == removed.ReplicaSet
		})
	}
	current.draining += len(next.remove)
	current.creating += next.create
}

// passTime lets some creates reach the cache, some pods shut down, and some members become ready.
func passTime(current *state, random *rand.Rand) {
	appeared := random.IntN(current.creating + 1)
	current.members = append(current.members, membersOf(strings.Repeat("s", appeared))...)
	current.creating -= appeared
	current.draining = random.IntN(current.draining + 1)
	for i := range current.members {
		if current.members[i].phase == starting && random.IntN(2) == 0 {
			current.members[i].phase = ready
		}
	}
}

func TestARenewalEndsAndNeverExceedsThePoolByMoreThanAQuarterOrOne(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for size := 1; size <= 40; size++ {
		current := state{wanted: size, members: membersOf(strings.Repeat("o", size))}
		for round := 0; count(current.members, ready) < size; round++ {
			carryOut(&current, plan(current, now))
			pods := len(current.members) + current.creating + current.draining
			if pods > size+max(1, size/4) || round > 1000 {
				t.Fatalf("a pool of %d has %d pods in round %d", size, pods, round)
			}
			passTime(&current, random)
		}
	}
}

func TestAPoolGrowsWithRecentClaimsAndShrinksBack(t *testing.T) {
	after := func(seconds int) time.Time { return now.Add(time.Duration(seconds) * time.Second) }
	var recent demand
	for _, seconds := range []int{0, 10, 20, 30} {
		recent.add("a", after(seconds))
	}
	for _, c := range []struct {
		seconds, size int
		shrinkAt      time.Time
	}{{30, 5, after(60)}, {60, 5, after(70)}, {70, 4, after(80)}, {80, 3, after(90)}, {90, 2, time.Time{}}} {
		size, shrinkAt := recent.wantedSize("a", 2, 5, after(c.seconds))
		if size != c.size || !shrinkAt.Equal(c.shrinkAt) {
			t.Errorf("after %d s: %d until %v, want %d until %v", c.seconds, size, shrinkAt, c.size, c.shrinkAt)
		}
	}
}
