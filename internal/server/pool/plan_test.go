package pool

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
)

var now = time.Unix(1e9, 0)

// of spells members as letters: starting, ready, outdated, claimed, x for spent, t for one in trouble
// for a minute, and l for one that is starting since long.
func of(letters string) (all []member) {
	for i, letter := range letters {
		m := member{ReplicaSet: &appsv1.ReplicaSet{}, created: now.Add(time.Duration(i-100) * time.Millisecond)}
		m.Name, m.phase = string(letter), map[rune]phase{'r': ready, 'o': outdated, 'c': reserved, 'x': spent}[letter]
		switch letter {
		case 't':
			m.trouble, m.created = "ErrImagePull", now.Add(-time.Minute)
		case 'l':
			m.created = now.Add(-time.Hour)
		}
		all = append(all, m)
	}
	return all
}

func TestPlan(t *testing.T) {
	for name, c := range map[string]struct {
		level
		create int
		remove string
	}{
		"fills":                           {level{want: 50}, 50, ""},
		"rests":                           {level{want: 3, members: of("rrs")}, 0, ""},
		"trusts its own creates":          {level{want: 5, members: of("r"), creating: 4}, 0, ""},
		"replaces a claimed member":       {level{want: 3, members: of("rrc")}, 1, ""},
		"shrinks from the least useful":   {level{want: 1, members: of("rsro")}, 0, "osr"},
		"goes with its template":          {level{members: of("ooc")}, 0, "oo"},
		"discards the spent":              {level{want: 4, members: of("rrrx")}, 1, "x"},
		"renews a quarter at a time":      {level{want: 8, members: of("oooooooo")}, 2, "oo"},
		"waits for the renewed":           {level{want: 8, members: of("ooooooss")}, 0, ""},
		"waits for pods to go":            {level{want: 3, members: of("oo"), draining: 1}, 0, ""},
		"gives up on trouble":             {level{want: 8, members: of("tttttttt")}, 2, "tttttttt"},
		"gives up later each time":        {level{want: 8, members: of("tt"), stuck: 2}, 0, ""},
		"gives up on a probe in the end":  {level{want: 4, members: of("rrrl")}, 1, "l"},
		"pauses after a claim has failed": {level{want: 4, pause: now.Add(time.Second)}, 0, ""},
	} {
		s := plan(c.level, now)
		var removed strings.Builder
		for _, m := range s.remove {
			removed.WriteString(m.Name)
		}
		if s.create != c.create || removed.String() != c.remove {
			t.Errorf("%s: creates %d and removes %q, want %d and %q", name, s.create, removed.String(), c.create, c.remove)
		}
	}
}

func TestARenewalEndsAndNeverExceedsThePoolByAQuarter(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for want := 1; want <= 40; want++ {
		l := level{want: want, members: of(strings.Repeat("o", want))}
		for round := 0; count(l.members, ready) < want; round++ {
			s := plan(l, now)
			l.members = slices.DeleteFunc(l.members, func(m member) bool {
				return slices.ContainsFunc(s.remove, func(gone member) bool { return gone.ReplicaSet == m.ReplicaSet })
			})
			l.draining, l.creating = l.draining+len(s.remove), l.creating+s.create
			if pods := len(l.members) + l.creating + l.draining; pods > want+want/4 || round > 1000 {
				t.Fatalf("a pool of %d has %d pods in round %d", want, pods, round)
			}
			seen := r.IntN(l.creating + 1)
			l.members, l.creating, l.draining = append(l.members, of(strings.Repeat("s", seen))...), l.creating-seen, r.IntN(l.draining+1)
			for i := range l.members {
				if l.members[i].phase == starting && r.IntN(2) == 0 {
					l.members[i].phase = ready
				}
			}
		}
	}
}

func TestAPoolGrowsWithRecentClaimsAndShrinksBack(t *testing.T) {
	var d demand
	for i := range 4 {
		d.add("a", now.Add(time.Duration(i)*10*time.Second))
	}
	for _, c := range [][2]int{{30, 5}, {60, 5}, {70, 4}, {80, 3}, {90, 2}} {
		if size, _ := d.want("a", 2, 5, now.Add(time.Duration(c[0])*time.Second)); size != c[1] {
			t.Errorf("after %d s: %d, want %d", c[0], size, c[1])
		}
	}
}
