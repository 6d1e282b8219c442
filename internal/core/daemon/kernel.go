package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/fib"
	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/plugins/sdk"
)

// directorySettles is how long the directory is given, after the protocols have
// synchronised, to tell of prefixes that an earlier daemon had routes for.
const directorySettles = 2 * time.Second

// kernelState is what the daemon has put into the kernel.
type kernelState struct {
	addresses []netip.Addr
	groups    map[forwarding.GroupID]forwarding.Group
	planes    []sdk.Plane
	marks     []fib.Mark
	taps      []string
	missing   []string

	counters     map[uint32]link.Counters
	countersRead time.Time

	// adopted says that an earlier daemon's routes wait to be swept. Its rules
	// and marks may be there without any.
	adopted, swept bool
	synchronized   time.Duration
}

func (d *Daemon) openKernel(s *settings.Settings) (err error) {
	d.kernel.addresses = s.Pools.Addresses(s.Node)
	if err := link.AddLoopback(d.kernel.addresses...); err != nil {
		return fmt.Errorf("adding the node's addresses to lo: %w", err)
	}
	d.noteMissing(d.sysctls.Router())
	if d.monitor, err = link.OpenMonitor(); err != nil {
		return err
	}
	d.trap = link.NewTrap(d.caught)
	d.fib, err = fib.Open(fib.Options{
		Sources: d.kernel.addresses, MissInterface: d.trap.Index, Log: d.log,
		OnStatus: func(route forwarding.Route, _ error) { d.routeChanged(route.Prefix) },
	})
	if err != nil {
		return err
	}
	if stale := d.fib.Stats().Stale; stale > 0 {
		d.kernel.adopted = true
		d.log.Info("adopted the routes of an earlier daemon", "routes", stale)
	}
	return nil
}

func (d *Daemon) closeKernel(withdraw bool) error {
	errs := []error{d.monitor.Close()}
	for _, socket := range d.sockets {
		errs = append(errs, socket.Close())
	}
	if withdraw {
		errs = append(errs, d.fib.Flush(), link.RemoveLoopback(d.kernel.addresses...), d.sysctls.Restore())
	}
	return errors.Join(append(errs, d.fib.Close(), d.trap.Close())...)
}

func (d *Daemon) foreignRoutesChanged(routes []forwarding.Foreign) {
	d.do(func(time.Duration) { d.router.RIB().SetForeign(routes) })
}

// noteMissing reports, once, something that the daemon must do without.
func (d *Daemon) noteMissing(err error) {
	const mostNoted = 32
	if err == nil || len(d.kernel.missing) == mostNoted || slices.Contains(d.kernel.missing, err.Error()) {
		return
	}
	d.kernel.missing = append(d.kernel.missing, err.Error())
	d.log.Warn("carrying on without", "error", err)
	if d.sources.routing != nil {
		d.sources.routing.Changed()
	}
}

func (d driver) Program(changes forwarding.Changes) {
	d.noteMissing(d.fib.Apply(changes))
	for _, feature := range d.fib.Missing() {
		d.noteMissing(feature)
	}
	for _, group := range changes.Groups {
		d.kernel.groups[group.ID] = group
		d.groupChanged(group.ID)
	}
	for _, id := range changes.Unused {
		delete(d.kernel.groups, id)
		d.groupChanged(id)
	}
}

// holdAnnouncements keeps an earlier daemon's prefixes in the domain until the
// services that announced them have done so again.
func (d *Daemon) holdAnnouncements(now time.Duration) {
	waiting := false
	for name, p := range d.plugins {
		status, _ := d.router.Status(name)
		waiting = waiting || p.info.Role == sdk.Service && !status.Synchronized
	}
	d.router.HoldAnnouncements(now, waiting && d.kernel.adopted)
}

// sweepWhenSynchronized removes an earlier daemon's routes once every plugin
// has set its own, or the grace time has ended.
func (d *Daemon) sweepWhenSynchronized(now time.Duration) {
	if d.kernel.swept {
		return
	}
	for name := range d.plugins {
		if status, _ := d.router.Status(name); !status.Synchronized {
			d.kernel.synchronized = now
		}
	}
	if now-d.kernel.synchronized < directorySettles && now < d.settings.Grace || d.router.RIB().Pending() {
		return
	}
	if d.kernel.adopted {
		d.log.Info("removing stale routes", "routes", d.fib.Stats().Stale)
	}
	d.kernel.adopted, d.kernel.swept = false, true
	d.noteMissing(d.fib.Sweep())
}

// syncPlanes follows a change in the planes that protocols have declared.
func (d *Daemon) syncPlanes() {
	if planes := d.router.RIB().Planes(); !slices.Equal(planes, d.kernel.planes) {
		d.kernel.planes = planes
		d.sources.planes.Changed()
		d.syncMarks()
	}
}

func (d *Daemon) syncMarks() {
	var marks []fib.Mark
	for _, marking := range d.settings.Markings {
		i := slices.IndexFunc(d.kernel.planes, func(p sdk.Plane) bool { return p.Name == marking.Plane })
		if i < 0 {
			continue
		}
		mark := fib.Mark{Source: marking.Source, Destination: marking.Destination, Plane: forwarding.PlaneID(d.kernel.planes[i].DSCP)}
		if marking.Interface == "" {
			marks = append(marks, mark)
		}
		for _, link := range d.sortedInterfaces() {
			if marking.Covers(link.Name) {
				mark.Interface = link.Name
				marks = append(marks, mark)
			}
		}
	}
	if !slices.Equal(marks, d.kernel.marks) {
		d.kernel.marks = marks
		d.noteMissing(d.fib.SetMarks(marks))
	}
}
