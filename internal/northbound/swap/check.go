package swap

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// check finds what would stop a swap, and changes nothing.
func (r *run) check(ctx context.Context) error {
	if len(r.members) == 0 {
		return errors.New("there are no nodes")
	}
	if err := r.read(ctx); err != nil {
		return err
	}
	byID := map[uint32]*member{}
	for _, m := range r.members {
		if twin := byID[m.ID]; twin != nil {
			return fmt.Errorf("%s and %s both have the node id %d", twin.name, m.name, m.ID)
		}
		byID[m.ID] = m
		if err := m.canRun(r.To); err != nil {
			return fmt.Errorf("node %s %w", m.name, err)
		}
	}
	if strangers := r.strangers(byID); len(strangers) > 0 && !r.arrived() {
		return fmt.Errorf("the network has nodes that were not named, and that %s would not reach: id %s",
			r.To, list(strangers, func(id uint32) string { return fmt.Sprint(id) }))
	}
	r.say(Checking, "%d nodes answer, run %s and have %s", len(r.members), r.oldProtocols(), r.To)
	return nil
}

func (m *member) canRun(protocol string) error {
	plugin, installed := m.Protocols[protocol]
	switch {
	case !installed:
		return fmt.Errorf("lacks the routing plugin %q; it has %s", protocol, strings.Join(slices.Sorted(maps.Keys(m.Protocols)), ", "))
	case plugin.Unusable != "":
		return fmt.Errorf("cannot use %s: %s", protocol, plugin.Unusable)
	case m.Active == "":
		return errors.New("runs no protocol yet: set its /routing/config/protocol")
	case !slices.Contains([]string{m.Active, m.Standby, protocol}, m.Configured):
		return fmt.Errorf("is already changing from %s to %s", m.Active, m.Configured)
	}
	return nil
}

// strangers returns the nodes that members reach, and that are not members.
func (r *run) strangers(byID map[uint32]*member) []uint32 {
	found := map[uint32]bool{}
	for _, m := range r.members {
		for to := range m.Protocols[m.Active].Paths {
			if byID[to.Node] == nil {
				found[to.Node] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// otherSwap returns the protocol of an unfinished swap that leads elsewhere.
func (r *run) otherSwap() string {
	for _, m := range r.members {
		if m.Standby != "" && m.Standby != r.To {
			return m.Standby
		}
	}
	return ""
}

func (r *run) arrived() bool {
	return !slices.ContainsFunc(r.members, func(m *member) bool { return m.Active != r.To || m.Configured != r.To || m.Standby != "" })
}

// describe ends a dry run. The new paths are unknown until their protocol runs.
func (r *run) describe() {
	if other := r.otherSwap(); other != "" {
		r.say(Checking, "would first undo an unfinished swap to %s", other)
	}
	if r.arrived() {
		r.say(Done, "every node already runs %s", r.To)
		return
	}
	r.say(Checking, "would start %s on every node, switch in a wave for each hop of its longest path, and retire %s", r.To, r.oldProtocols())
	r.say(Done, "this was a dry run: nothing was changed")
}
