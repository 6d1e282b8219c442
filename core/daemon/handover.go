package daemon

import (
	"time"

	"github.com/weftnos/weft/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

// linger keeps the old protocol running after a handover, for neighbours that
// have yet to make theirs.
const linger = 3 * time.Second

// handover moves this node's traffic to the configured protocol.
type handover struct {
	// target is the protocol being waited for, since began.
	target       string
	began, asked time.Duration
	// retiring is the protocol that was left, until retires.
	retiring string
	retires  time.Duration
}

func (h *handover) pending() bool { return h.target != "" }

func (d *Daemon) protocolWanted(name string) bool {
	return name == d.settings.Protocol || name == d.router.RIB().Active() || name == d.handover.retiring
}

func (d *Daemon) advanceHandover(now time.Duration) {
	h, table := &d.handover, d.router.RIB()
	if now >= h.retires {
		h.retiring = ""
	}
	old, target := table.Active(), d.settings.Protocol
	if old == target {
		h.target = ""
		return
	}
	if h.target != target {
		h.target, h.began = target, now
	}
	if old != "" && target != "" && !d.canTakeOver(now, old, target) {
		return
	}
	table.Activate(target)
	*h = handover{retiring: old, retires: now + linger}
	d.sources.routing.Changed()
	if old != "" {
		d.log.Info("changed protocol", "from", old, "to", target)
	}
}

// canTakeOver is true once the target reaches all that the old protocol does.
// After the grace time, reaching anything is enough.
func (d *Daemon) canTakeOver(now time.Duration, old, target string) bool {
	if status, _ := d.router.Status(target); !status.Synchronized {
		return false
	}
	table := d.router.RIB()
	ask := now-d.handover.asked >= time.Second/2
	if ask {
		d.handover.asked = now
	}
	reached, missing := 0, 0
	for _, node := range reachedBy(table, old) {
		if ask {
			d.router.Want(target, node)
		}
		if table.Reaches(target, node) {
			reached++
		} else {
			missing++
		}
	}
	return missing == 0 || reached > 0 && now-d.handover.began >= d.settings.Grace
}

func reachedBy(table *rib.RIB, protocol string) []sdk.NodeID {
	var nodes []sdk.NodeID
	for _, node := range table.Nodes() {
		if table.Reaches(protocol, node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}
