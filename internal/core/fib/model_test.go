package fib

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/testenv"
)

var linkNames = map[uint32]string{linkA: "ifa", linkB: "ifb", linkC: "ifc"}

// model is the obvious account of what the kernel should hold.
type model struct {
	groups map[forwarding.GroupID][]uint32
	routes map[string]forwarding.GroupID
	cut    map[uint32]bool
}

// chains returns each route's live links, in order.
func (m model) chains() map[string]string {
	chains := map[string]string{}
	for prefix, id := range m.routes {
		for _, index := range m.groups[id] {
			if !m.cut[index] {
				chains[prefix] += linkNames[index]
			}
		}
	}
	return chains
}

func (r *rig) chains() map[string]string {
	type object struct {
		ID, NHID int
		Dev, Dst string
		Group    []struct{ ID int }
	}
	list := func(command string) (objects []object) {
		nettest.Check(r, json.Unmarshal([]byte(r.here.Show("-json "+command)), &objects))
		return objects
	}
	nexthops := map[int]object{}
	for _, n := range list("nexthop") {
		nexthops[n.ID] = n
	}
	chains := map[string]string{}
	for _, route := range append(list("-4 route show table all proto 87"), list("-6 route show table all proto 87")...) {
		for _, member := range nexthops[route.NHID].Group {
			chains[route.Dst] += nexthops[member.ID].Dev
		}
	}
	return chains
}

func (m model) step(r *rig, random *rand.Rand) string {
	id, index := g1+forwarding.GroupID(random.IntN(3)), linkA+random.Uint32N(3)
	prefix := fmt.Sprintf([]string{"198.18.%d.0/24", "2001:db8:%d::/48"}[random.IntN(2)], 1+random.IntN(4))
	switch random.IntN(8) {
	case 0, 1:
		links := []uint32{linkA, linkB, linkC}
		random.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })
		m.groups[id] = links[:1+random.IntN(3)]
		r.setGroups(chain(id, m.groups[id]...))
		return fmt.Sprint("group ", id, m.groups[id])
	case 2:
		m.cut[index] = !m.cut[index]
		command := fmt.Sprintf("link set %s %s", linkNames[index], map[bool]string{true: "down", false: "up"}[m.cut[index]])
		r.peer.IP("%s", command)
		return command
	case 3:
		command := []string{"nexthop flush groups", "nexthop flush dev ifa", "-6 route flush proto 87"}[random.IntN(3)]
		r.here.Try(command)
		return command
	case 4:
		r.NeighborDown(via(index).Neighbor)
		r.NeighborUp(via(index).Neighbor)
		return fmt.Sprint("bounce ", index)
	case 5:
		id = forwarding.None
	}
	m.routes[prefix] = id
	r.apply(forwarding.Changes{Routes: routes(id, 0, prefix)})
	return fmt.Sprint("route ", prefix, " ", id)
}

func TestTheKernelConvergesOnTheModel(t *testing.T) {
	rounds := uint64(40)
	if testenv.Thorough() {
		rounds = 1000
	}
	withRig(t, func(r *rig) {
		m := model{map[forwarding.GroupID][]uint32{}, map[string]forwarding.GroupID{}, map[uint32]bool{}}
		for _, id := range []forwarding.GroupID{g1, g2, g3} {
			m.groups[id] = []uint32{linkA}
			r.setGroups(chain(id, linkA))
		}
		for seed := range rounds {
			random := rand.New(rand.NewPCG(seed, 0))
			var steps []string
			for range 8 {
				steps = append(steps, m.step(r, random))
			}
			for deadline := time.Now().Add(20 * time.Second); !maps.Equal(r.chains(), m.chains()); {
				if time.Now().After(deadline) {
					t.Fatalf("seed %d:\n%s\nwant %v\n%+v\n%s", seed, strings.Join(steps, "\n"), m.chains(), r.Stats(), r.kernel())
				}
			}
		}
	})
}
