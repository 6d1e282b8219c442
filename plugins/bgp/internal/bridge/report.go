package bridge

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/sdk"
)

// Report implements [sdk.Protocol].
func (b *Bridge) Report(root sdk.Report) {
	if b.config.AS == 0 {
		return
	}
	bgp := root.At("network-instances").Entry("network-instance", "name", "default").
		At("protocols").Entry("protocol", "identifier", "BGP", "name", b.config.Name).At("bgp")
	paths, announced, exceeded := 0, 0, false
	for _, family := range model.Families {
		chosen := b.table.Chosen(family)
		for id, n := range b.neighbors {
			paths += b.table.Accepted(id, family)
			if n.Families[family] {
				b.reportFamily(neighborAt(bgp, n).At("afi-safis").Entry("afi-safi", "afi-safi-name", family), n, family, chosen[id])
			}
		}
		announced += len(b.inward.families[family].announced)
		exceeded = exceeded || b.inward.exceeded(family)
	}
	for _, n := range b.neighbors {
		b.reportNeighbor(neighborAt(bgp, n), n)
	}
	global := bgp.At("global")
	global.Set("state/total-paths", paths)
	global.Set("state/total-prefixes", b.table.Len())
	global.Set("state/effective-router-id", b.routerID())
	global.Set("state/refused-next-hops", b.nextHops.refused)
	setKnown(global, "state/last-error", b.lastError)
	global.Set("outward/state/originated", len(b.outward.originated))
	global.Set("inward/state/announced", announced)
	global.Set("inward/state/limit-exceeded", exceeded)
}

func neighborAt(bgp sdk.Report, n *neighbor) sdk.Report {
	return bgp.At("neighbors").Entry("neighbor", "neighbor-address", n.Key)
}

func (b *Bridge) reportNeighbor(at sdk.Report, n *neighbor) {
	state := at.At("state")
	state.Set("session-state", cmp.Or(n.status.State, "IDLE"))
	state.Set("established-transitions", n.status.Transitions)
	setTime(state, "last-established", n.status.LastEstablished)
	setTime(state, "last-prefix-limit-exceeded", n.exceededAt)
	setKnown(state, "reason", cmp.Or(b.hindrance(n), missingPolicy(n)))
	setKnown(state, "last-error", n.status.LastError)
	setKnown[netip.Addr](state, "remote-router-id", n.status.RouterID)
	for direction, messages := range map[string]speaker.Messages{"sent": n.status.Sent, "received": n.status.Received} {
		state.At("messages/"+direction).Set("UPDATE", messages.Updates)
		state.At("messages/"+direction).Set("NOTIFICATION", messages.Notifications)
	}
	setKnown(at, "timers/state/negotiated-hold-time", n.status.HoldTime)
	at.Set("graceful-restart/state/peer-restarting", n.status.Restarting)
	if n.Internal {
		state.Set("peer-type", "INTERNAL")
	} else {
		state.Set("peer-type", "EXTERNAL")
		at.Set("link/state/cost", b.cost(n))
	}
}

func (b *Bridge) reportFamily(at sdk.Report, n *neighbor, family model.Family, installed int) {
	status, accepted := n.status.Families[family], b.table.Accepted(n.ID(), family)
	at.Set("state/active", status.Active)
	at.Set("state/prefixes/received-pre-policy", max(status.Received, accepted))
	at.Set("state/prefixes/received", accepted)
	at.Set("state/prefixes/installed", installed)
	if status.Sent >= 0 {
		at.Set("state/prefixes/sent", status.Sent)
	}
	limits := at.At(family.Container())
	limits.Set("prefix-limit/state/prefix-limit-exceeded", n.shut.is(family, countAccepted) || n.AcceptedLimit[family].Exceeded(accepted))
	limits.Set("prefix-limit-received/state/prefix-limit-exceeded", n.shut.is(family, countReceived) || n.ReceivedLimit[family].Exceeded(status.Received))
}

func missingPolicy(n *neighbor) string {
	var imports, exports bool
	for _, family := range model.Families {
		imports = imports || n.Families[family] && n.Import[family].Missing
		exports = exports || n.Families[family] && n.Export[family].Missing
	}
	var reasons []string
	if imports {
		reasons = append(reasons, "no import policy, so nothing is accepted")
	}
	if exports {
		reasons = append(reasons, "no export policy, so nothing is sent")
	}
	if reasons == nil {
		return ""
	}
	return strings.Join(reasons, "; ") + " (RFC 8212)"
}

func setKnown[T comparable](at sdk.Report, leaf string, value T) {
	if value != *new(T) {
		at.Set(leaf, value)
	}
}

func setTime(at sdk.Report, leaf string, when time.Time) {
	if !when.IsZero() {
		at.Set(leaf, uint64(when.UnixNano()))
	}
}
