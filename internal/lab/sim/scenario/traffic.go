package scenario

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
)

const (
	maxPayload  = 65507
	maxHopLimit = 255
	maxFlows    = 100_000
	// The rates are in packets a second.
	minRate, maxRate = 1e-6, 1e6
	defaultRate      = 10
	// sendWait is how long a lone packet may take, a search included.
	sendWait = time.Minute
)

// destination is a node, or else an address.
type destination struct {
	node int
	addr netip.Addr
}

func (a *args) destination() destination {
	word := a.word("a destination")
	index, err := a.scenario.Topology.Find(word)
	if addr, notAddr := netip.ParseAddr(word); err != nil && notAddr == nil {
		return destination{addr: addr}
	}
	a.fail(err)
	return destination{node: index}
}

// parseTraffic reads the options that send and flows share. With none of rate,
// count and for, there is one packet.
func parseTraffic(a *args) sim.Traffic {
	traffic := sim.Traffic{
		Plane:    option(a, "plane", "", parseText),
		Count:    option(a, "count", 0, parseCount),
		Size:     option(a, "size", 0, countUpTo(maxPayload)),
		HopLimit: option(a, "hop-limit", 0, countUpTo(maxHopLimit)),
		Interval: option(a, "rate", 0, parseInterval),
	}
	length := option(a, "for", 0, parseDuration)
	if traffic.Interval == 0 && (traffic.Count > 1 || length > 0) {
		traffic.Interval = time.Second / defaultRate
	}
	if length > 0 {
		if traffic.Count > 0 {
			a.failf("give count or for, not both")
		}
		traffic.Count = max(1, int(length/traffic.Interval))
	}
	return traffic
}

func parseInterval(text string) (time.Duration, error) {
	rate, err := parseAmount(text)
	if err != nil || rate < minRate || rate > maxRate {
		return 0, fmt.Errorf("%q is not from %g to %g packets a second", text, minRate, maxRate)
	}
	return time.Duration(float64(time.Second) / rate), nil
}

func parseSend(a *args) step {
	from, to, traffic := a.node(), a.destination(), parseTraffic(a)
	name, wait := option(a, "name", "", parseText), a.keyword("wait")
	if wait && traffic.Count == 0 && traffic.Interval > 0 {
		a.failf("a flow without count or for never ends")
	}
	a.scenario.flows = append(a.scenario.flows, name)
	return func(r *run) error {
		traffic := traffic
		if traffic.From, traffic.Addr = r.Nodes[from], to.addr; !to.addr.IsValid() {
			traffic.To = r.Nodes[to.node]
		}
		if err := checkPlane(traffic.From, traffic.Plane); err != nil {
			return err
		}
		flow := r.send(traffic)
		r.named[name] = flow
		if wait {
			r.RunUntil(time.Duration(flow.Count)*flow.Interval+sendWait, flow.Done)
		}
		return nil
	}
}

func (r *run) send(traffic sim.Traffic) *sim.Flow {
	flow := r.Send(traffic)
	r.flows = append(r.flows, flow)
	return flow
}

// parseFlows starts flows between random pairs, each within spread of now.
func parseFlows(a *args) step {
	count, traffic := take(a, "a number of flows", countUpTo(maxFlows)), parseTraffic(a)
	spread := option(a, "spread", time.Second, parseDuration)
	return func(r *run) error {
		routers := r.Routers()
		if len(routers) < 2 {
			return fmt.Errorf("flows need two routers, and there are %d", len(routers))
		}
		sources := r.random.Perm(len(routers))
		for i := range count {
			traffic, from := traffic, sources[i%len(sources)]
			to := (from + 1 + r.random.IntN(len(routers)-1)) % len(routers)
			traffic.From, traffic.To = routers[from], routers[to]
			r.After(time.Duration(r.random.Int64N(int64(spread)+1)), func() { r.send(traffic) })
		}
		return nil
	}
}
