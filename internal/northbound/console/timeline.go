package console

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	// refreshInterval is how often the picture of the network is drawn up.
	refreshInterval = 250 * time.Millisecond
	timelineLength  = 200
)

// network is the picture that each browser is sent.
type network struct {
	Nodes  []nodeView `json:"nodes"`
	Links  []linkView `json:"links"`
	Events []event    `json:"events"`
	// Protocols are those that some node has installed.
	Protocols []string  `json:"protocols"`
	Swap      *swapView `json:"swap"`
	Writable  bool      `json:"writable"`
	Lab       bool      `json:"lab"`
}

type event struct {
	Time time.Time `json:"time"`
	Bad  bool      `json:"bad"`
	Text string    `json:"text"`
}

// timeline makes events of the differences between one picture and the next.
type timeline struct {
	latest network
	// facts holds the last state of each subject, such as a link.
	facts  map[string]string
	events []event
}

func (t *timeline) add(bad bool, format string, args ...any) {
	t.events = append(t.events[max(len(t.events)+1-timelineLength, 0):], event{time.Now(), bad, fmt.Sprintf(format, args...)})
}

// note makes an event if a subject's state has changed, or is bad from the first.
func (t *timeline) note(subject, state string, bad bool) {
	if was, known := t.facts[subject]; known && was != state || !known && bad {
		t.add(bad, "%s: %s", subject, state)
	}
	t.facts[subject] = state
}

func (c *Console) keepTimeline() {
	c.timeline.facts = map[string]string{}
	repeat(c.ctx, refreshInterval, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.refresh(time.Now())
	})
}

func (c *Console) refresh(now time.Time) {
	picture := network{Links: c.viewLinks(), Writable: c.options.Writable, Lab: c.options.Lab != nil}
	protocols, labels := map[string]bool{}, map[string]string{}
	for _, n := range c.nodes {
		view := n.view()
		picture.Nodes, labels[view.Name] = append(picture.Nodes, view), view.Label
		if n.live || n.fault != "" {
			c.timeline.note(view.Label, strings.TrimSuffix(view.Health+", "+view.Reason, ", "), view.Health != "healthy")
		}
		if !n.live {
			continue
		}
		c.noteNode(n, view)
		n.traffic.chart(now, n.meshInterfaces(), n.parts[counterFeed].Uint("routing/state/counters/prefixes"))
		for _, plugin := range n.plugins() {
			if plugin.Text("state/role") == "routing" {
				protocols[plugin.Keys["name"]] = true
			}
		}
	}
	for _, l := range picture.Links {
		if l.State != "unknown" {
			c.timeline.note("Link "+labels[l.A]+" – "+labels[l.B], l.State, l.State != "up")
		}
	}
	picture.Protocols = append([]string{}, slices.Sorted(maps.Keys(protocols))...)
	picture.Events = append([]event{}, c.timeline.events...)
	picture.Swap = c.swap.snapshot()
	c.timeline.latest = picture
}

func (c *Console) noteNode(n *node, view nodeView) {
	c.timeline.note(view.Label+", protocol", view.Protocol, false)
	for _, plugin := range n.plugins() {
		if restarts := plugin.Uint("state/restarts"); restarts > 0 {
			c.timeline.note(view.Label+", plugin "+plugin.Keys["name"], fmt.Sprintf("restart %d", restarts), true)
		}
	}
	for _, peer := range n.parts[bgpFeed].All(bgpNeighbors) {
		state := peer.Text("state/session-state")
		c.timeline.note(view.Label+", BGP peer "+peer.Keys["neighbor-address"], strings.ToLower(state), state != "ESTABLISHED")
	}
}
