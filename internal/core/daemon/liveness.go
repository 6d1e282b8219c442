package daemon

import (
	"net/netip"
	"time"

	"github.com/weftnos/weft/internal/core/bfd"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/plugins/sdk"
)

// liveness runs BFD with the neighbours that the router wants watched.
type liveness struct {
	server *bfd.Server
	// watched holds each neighbour's session, which is zero where BFD is off.
	watched map[sdk.Neighbor]session
}

type session struct {
	source netip.Addr
	timers settings.BFD
}

func (d *Daemon) startLiveness() {
	changes := make(chan bfd.Change, bfd.MaxSessions)
	d.liveness = liveness{watched: map[sdk.Neighbor]session{}, server: bfd.NewServer(func(change bfd.Change) {
		// The backups come in without waiting for the lock, let alone the plugin.
		if change.Failed {
			d.fib.NeighborDown(change.Neighbor)
		}
		select {
		case changes <- change:
		case <-d.ctx.Done():
		}
	})}
	go func() {
		for {
			select {
			case change := <-changes:
				d.do(func(now time.Duration) { d.sessionChanged(now, change) })
			case <-d.ctx.Done():
				return
			}
		}
	}()
}

func (d *Daemon) sessionChanged(now time.Duration, change bfd.Change) {
	d.router.Vouch(change.Neighbor, change.Up)
	switch {
	case change.Failed:
		d.log.Warn("BFD session failed", "interface", d.interfaceName(change.Neighbor.Interface), "neighbor", change.Neighbor.Addr)
		if !d.router.NeighborLost(now, change.Neighbor, sdk.LostBFD) {
			d.fib.NeighborUp(change.Neighbor)
		}
	case change.Up:
		d.fib.NeighborUp(change.Neighbor)
		d.router.NeighborBack(change.Neighbor)
	}
	d.sources.bfd.Changed()
}

func (d driver) Watch(neighbor sdk.Neighbor, on bool) {
	if on {
		d.liveness.watched[neighbor] = session{}
		d.syncSession(neighbor)
	} else {
		delete(d.liveness.watched, neighbor)
		d.liveness.server.Remove(neighbor)
		d.sources.bfd.Changed()
	}
}

func (d *Daemon) syncSessions() {
	for neighbor := range d.liveness.watched {
		d.syncSession(neighbor)
	}
}

func (d *Daemon) syncSession(neighbor sdk.Neighbor) {
	var wanted session
	if i := d.interfaces[neighbor.Interface]; i != nil && !d.stopping {
		wanted.timers = d.settings.Interface(i.Name).BFD
		if wanted.timers != (settings.BFD{}) && neighbor.Addr.Is6() && neighbor.Addr.IsLinkLocalUnicast() {
			wanted.source = i.LinkLocal
		}
	}
	if wanted == d.liveness.watched[neighbor] {
		return
	}
	d.liveness.watched[neighbor] = wanted
	if wanted == (session{}) {
		d.router.Vouch(neighbor, false)
		d.liveness.server.Remove(neighbor)
	} else {
		d.noteMissing(d.liveness.server.Add(neighbor, wanted.source, bfd.Timers(wanted.timers)))
	}
	d.sources.bfd.Changed()
}
