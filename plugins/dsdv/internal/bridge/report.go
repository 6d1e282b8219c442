package bridge

import (
	"slices"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// Counters counts frames. The YANG module describes each count.
type Counters struct {
	Accepted, Delivered               uint64
	UnicastsSent, UnicastsRelayed     uint64
	BroadcastsSent, BroadcastsRelayed uint64
	UnknownUnicasts, Duplicates       uint64
	TooBig, HopLimitExceeded, NoPath  uint64
	Malformed, Strangers, Filtered    uint64
	LocalHostsRefused, SourcesRefused uint64
	DeviceErrors                      uint64
	Dropped                           [wire.Priorities]uint64
}

// Report writes the data plane's state below the root of the data tree.
func (b *Bridge) Report(root sdk.Report) {
	state := root.At("dsdv/ethernet/state")
	state.Set("status", b.lan.status())
	state.Set("mtu", b.Config.MTU)
	if b.lan.standby {
		state.Set("designated-node", b.lan.designated)
	}
	b.Counters.report(state.At("counters"))

	twoHops := twoHopNeighbors(b.view)
	for _, peer := range b.view.Peers {
		gateway := root.At("dsdv/gateways").Entry("gateway", "node-id", peer.Node).At("state")
		gateway.Set("node-id", peer.Node)
		gateway.Set("selected", slices.Contains(b.planFor(nil).gateways, peer.Node))
		gateway.Set("covers", slices.Sorted(slices.Values(twoHops.among(peer.Neighbors))))
	}
}

func (l *lan) status() string {
	switch {
	case !l.open:
		return "DOWN"
	case l.standby:
		return "STANDBY"
	case l.listening:
		return "LISTENING"
	default:
		return "FORWARDING"
	}
}

func (c *Counters) report(at sdk.Report) {
	at.Set("frames-accepted", c.Accepted)
	at.Set("frames-delivered", c.Delivered)
	at.Set("unicasts-sent", c.UnicastsSent)
	at.Set("unicasts-relayed", c.UnicastsRelayed)
	at.Set("broadcasts-sent", c.BroadcastsSent)
	at.Set("broadcasts-relayed", c.BroadcastsRelayed)
	at.Set("unknown-unicasts", c.UnknownUnicasts)
	at.Set("duplicates", c.Duplicates)
	at.Set("too-big", c.TooBig)
	at.Set("hop-limit-exceeded", c.HopLimitExceeded)
	at.Set("no-path", c.NoPath)
	at.Set("malformed", c.Malformed)
	at.Set("strangers", c.Strangers)
	at.Set("filtered", c.Filtered)
	at.Set("device-errors", c.DeviceErrors)
	at.Set("local-hosts-refused", c.LocalHostsRefused)
	at.Set("sources-refused", c.SourcesRefused)
	at.Set("voice-dropped", c.Dropped[wire.Voice])
	at.Set("video-dropped", c.Dropped[wire.Video])
	at.Set("interactive-dropped", c.Dropped[wire.Interactive])
	at.Set("bulk-dropped", c.Dropped[wire.Bulk])
}
