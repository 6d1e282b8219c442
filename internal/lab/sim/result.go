package sim

import (
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/medium"
)

// Result is what a run measured. Times are in seconds.
type Result struct {
	Topology  string  `json:"topology"`
	Protocol  string  `json:"protocol"`
	Seed      uint64  `json:"seed"`
	Nodes     int     `json:"nodes"`
	Links     int     `json:"links"`
	Simulated float64 `json:"simulated_s"`
	Survey
	// Converged is [Network.Convergence].
	Converged float64 `json:"converged_s"`
	// Control traffic is that of the whole run, the core's included.
	ControlPackets uint64 `json:"control_packets"`
	ControlBytes   uint64 `json:"control_bytes"`
	// Routes are the entries of a node's forwarding table.
	MeanRoutes float64 `json:"mean_routes"`
	MaxRoutes  int     `json:"max_routes"`

	Traffic *TrafficResult `json:"traffic,omitempty"`
	Flows   []FlowResult   `json:"flows,omitempty"`
	Radio   *RadioResult   `json:"radio,omitempty"`
	// Extra holds what an experiment measured for itself.
	Extra map[string]float64 `json:"extra,omitempty"`
}

// Delivery is what became of some data packets.
type Delivery struct {
	Sent      int `json:"sent"`
	Delivered int `json:"delivered"`
	// Share is Delivered over Sent.
	Share     float64         `json:"delivery"`
	Looped    int             `json:"looped"`
	Drops     map[Outcome]int `json:"drops,omitempty"`
	MeanDelay float64         `json:"mean_delay_s"`
	P95Delay  float64         `json:"p95_delay_s"`
	MeanHops  float64         `json:"mean_hops"`
	// MeanStretch is that of a sample of the delivered packets.
	MeanStretch float64 `json:"mean_stretch"`
	// Bytes counts every hop, with headers.
	Bytes uint64 `json:"bytes"`
}

// TrafficResult covers all flows.
type TrafficResult struct {
	Delivery
	// Load is the control packets sent for each data packet delivered.
	Load float64 `json:"normalised_load"`
	// Overhead is the control traffic's share of all bytes sent.
	Overhead float64 `json:"overhead"`
}

// FlowResult covers one flow.
type FlowResult struct {
	From string `json:"from"`
	To   string `json:"to"`
	Delivery
}

// RadioResult covers the channel.
type RadioResult struct {
	medium.Counters
	// OnShare is the mean share of the time that a node's radio was on.
	OnShare float64 `json:"on_share"`
}

// Result gathers the measurements so far, around a survey.
func (n *Network) Result(survey Survey) Result {
	control, routers := n.Control(), n.Routers()
	result := Result{
		Topology: n.Topology.Name, Protocol: n.options.Plugin.Name, Seed: n.options.Seed,
		Nodes: len(n.Nodes), Links: n.linkCount(), Simulated: n.Now().Seconds(),
		Survey: survey, Converged: n.Convergence().Seconds(),
		ControlPackets: control.Packets, ControlBytes: control.Bytes,
	}
	routes, radioOn := 0, 0.0
	for _, node := range routers {
		routes += node.Routes()
		radioOn += node.RadioOn().Seconds()
		result.MaxRoutes = max(result.MaxRoutes, node.Routes())
	}
	result.MeanRoutes = ratio(routes, len(routers))
	if n.air != nil {
		result.Radio = &RadioResult{Counters: n.air.channel.Counters, OnShare: ratio(ratio(radioOn, len(routers)), result.Simulated)}
	}
	if len(n.flows) > 0 {
		all := Summarize(n.flows...)
		result.Traffic = &TrafficResult{
			Delivery: all,
			Load:     ratio(control.Packets, max(1, all.Delivered)),
			Overhead: ratio(control.Bytes, control.Bytes+all.Bytes),
		}
	}
	for _, flow := range n.flows {
		to := flow.Addr.String()
		if flow.To != nil {
			to = flow.To.Name
		}
		result.Flows = append(result.Flows, FlowResult{From: flow.From.Name, To: to, Delivery: Summarize(flow)})
	}
	return result
}

// linkCount is the topology's or, where nodes move, that of this moment.
func (n *Network) linkCount() int {
	if n.air == nil || !n.air.ranged() {
		return len(n.Links)
	}
	ends := 0
	for _, node := range n.Nodes {
		for range node.Neighbors() {
			ends++
		}
	}
	return ends / 2
}

// Summarize adds up flows.
func Summarize(flows ...*Flow) Delivery {
	sum := Delivery{Drops: map[Outcome]int{}}
	var delays []time.Duration
	var stretches []float64
	hops := 0
	for _, flow := range flows {
		sum.Sent += flow.Sent
		sum.Delivered += flow.Delivered
		sum.Looped += flow.Looped
		sum.Bytes += flow.Transmitted.Bytes
		hops += flow.Hops
		delays = append(delays, flow.Delays...)
		stretches = append(stretches, flow.stretches...)
		for cause, count := range flow.Drops {
			sum.Drops[cause] += count
		}
	}
	sum.Share = ratio(sum.Delivered, sum.Sent)
	sum.MeanHops = ratio(hops, sum.Delivered)
	sum.MeanStretch = mean(stretches)
	sum.MeanDelay = mean(delays).Seconds()
	if len(delays) > 0 {
		slices.Sort(delays)
		sum.P95Delay = delays[(len(delays)*95+99)/100-1].Seconds()
	}
	return sum
}

type number interface {
	~int | ~int64 | ~uint64 | ~float64
}

// ratio is 0 where the quotient would not be a number.
func ratio[A, B number](part A, whole B) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}

func mean[T number](values []T) T {
	var sum T
	for _, value := range values {
		sum += value
	}
	return sum / T(max(1, len(values)))
}
