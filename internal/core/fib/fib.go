// Package fib keeps the Linux forwarding tables as the RIB wants them.
//
// Each hop is a nexthop object and each group a resilient nexthop group with
// one bucket, which the kernel moves to the next member when one is deleted.
// So a backup takes over with no help from this process, whatever the number
// of routes. The package remembers what is wanted, listens for what the kernel
// and other programs change, and puts it back.
package fib

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// Protocol marks Weft's routes, nexthops and rules in the kernel.
	Protocol = 87
	// Metric is that of every route. Connected routes, and those that an
	// operator or DHCP adds with the usual metrics, win for the same prefix.
	Metric = 2087
)

// Options configure a [Table]. Every field may be left out.
type Options struct {
	// Sources are as for [Table.SetSources].
	Sources []netip.Addr
	// MissInterface returns the index of the interface behind [forwarding.Miss].
	// It is first called when something needs it, from any goroutine.
	MissInterface func() (uint32, error)
	// OnStatus reports that a route is not in the kernel, or with nil that it
	// now is after all. A route that goes in at once is not reported. It is
	// called from any goroutine, and must neither block nor call the Table.
	OnStatus func(route forwarding.Route, err error)
	// Log receives each kind of trouble once.
	Log *slog.Logger
}

// Table is the kernel's forwarding state. It is safe for concurrent use.
type Table struct {
	options  Options
	hops     *hopSet
	listener *nl.Listener
	foreign  *foreignWatcher
	// soon and retry both run repair: after an event, and after a failure.
	soon, retry *time.Timer
	doubts      atomic.Uint32

	mu        sync.Mutex
	closed    bool
	conn      *nl.Conn
	sources   []netip.Addr
	groups    map[forwarding.GroupID]*group
	inherited []*group
	// sweeping says that inherited groups go once the backlog of stale routes has.
	sweeping     bool
	stale        []key
	anyOrphaned  bool
	routes       routeSet
	writer       routeWriter
	backlog      []key
	faults       faultSet
	rules        ruleSet
	marks        marker
	markListener *nl.Listener
	backoff      time.Duration
	retrying     bool
	unresolved   uint32
	lastUsed     time.Time
}

// Open takes charge of the network namespace's Weft routes. What an earlier
// daemon left keeps forwarding until it is replaced, or until [Table.Sweep].
func Open(options Options) (*Table, error) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	t := &Table{
		options:  options,
		sources:  options.Sources,
		foreign:  newForeignWatcher(),
		groups:   map[forwarding.GroupID]*group{},
		routes:   newRouteSet(),
		faults:   faultSet{log: options.Log},
		backoff:  minBackoff,
		lastUsed: time.Now(),
	}
	t.soon, t.retry = stoppedTimer(t.repair), stoppedTimer(t.retryFailures)
	if err := t.connect(); err != nil {
		t.Close()
		return nil, err
	}
	go t.listen()
	return t, nil
}

func (t *Table) connect() (err error) {
	if t.conn, err = nl.Dial(); err != nil {
		return err
	}
	if err := requireResilience(t.conn, dumpBuckets); err != nil {
		return err
	}
	if t.hops, err = newHopSet(t.options.MissInterface); err != nil {
		return err
	}
	if t.listener, err = subscribe(t.conn, t.hops.conn); err != nil {
		return err
	}
	return t.adopt()
}

// Close stops all maintenance and leaves the kernel forwarding.
func (t *Table) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil
	}
	t.closed = true
	t.soon.Stop()
	t.retry.Stop()
	close(t.foreign.done)
	for _, listener := range []*nl.Listener{t.listener, t.markListener} {
		if listener != nil {
			listener.Close()
		}
	}
	if t.hops != nil {
		t.hops.close()
	}
	if t.conn == nil {
		return nil
	}
	return t.conn.Close()
}

// Apply returns when the kernel holds the changes. A route that it refuses is
// no error here: see [Table.Status]. Whatever failed is tried again.
//
// When a group comes back after losing every hop, the first few thousand of
// its routes return within the call and the rest in the background.
func (t *Table) Apply(changes forwarding.Changes) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.check(changes); err != nil {
		return err
	}
	revived := t.setGroups(changes.Groups)
	t.setRoutes(changes.Routes)
	if revived {
		t.queueFaulty()
		t.workOffBacklog()
	}
	var err error
	if changes.Planes != nil {
		err = t.setPlanes(changes.Planes)
	} else if slices.ContainsFunc(changes.Routes, func(r forwarding.Route) bool { return isMainDefault(key{r.Prefix, r.Plane}) }) {
		err = t.retryRulesAfter(t.syncRules())
	}
	for _, id := range changes.Unused {
		t.removeGroup(id)
	}
	if t.routes.byGroup[forwarding.Miss] == nil {
		t.removeGroup(forwarding.Miss) // It is made for its first route.
	}
	return err
}

func (t *Table) check(changes forwarding.Changes) error {
	if t.closed {
		return errors.New("the forwarding table is closed")
	}
	for _, plane := range changes.Planes {
		if plane == forwarding.Default || plane > maxPlane {
			return fmt.Errorf("plane %d: a plane's DSCP is from 1 to %d", plane, maxPlane)
		}
	}
	for _, g := range changes.Groups {
		if g.ID < forwarding.FirstGroup || len(g.Hops) > forwarding.MaxHops {
			return fmt.Errorf("group %d with %d hops: ids start at %d, and the limit is %d hops",
				g.ID, len(g.Hops), forwarding.FirstGroup, forwarding.MaxHops)
		}
	}
	for _, route := range changes.Routes {
		if !route.Prefix.IsValid() || route.Plane > maxPlane {
			return fmt.Errorf("route to %s in plane %d: no such prefix or plane", route.Prefix, route.Plane)
		}
	}
	return nil
}

// SetSources gives the node's own addresses, which must be on an interface.
// Local traffic into the mesh comes from the first of its family.
func (t *Table) SetSources(sources ...netip.Addr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sources = sources
	t.doubt(doubtRoutes)
}

// NeighborDown takes a neighbour out of every group at once, without waiting
// for an Apply in progress. It stays out until [Table.NeighborUp], or until no
// group lists it any more.
func (t *Table) NeighborDown(neighbor sdk.Neighbor) {
	if t.hops.setDown(neighbor, true) {
		t.doubt(doubtNexthops)
	}
}

// NeighborUp undoes [Table.NeighborDown]. The groups follow in the background.
func (t *Table) NeighborUp(neighbor sdk.Neighbor) {
	if t.hops.setDown(neighbor, false) {
		t.doubt(doubtNexthops)
	}
}

func stoppedTimer(f func()) *time.Timer {
	timer := time.AfterFunc(time.Hour, f)
	timer.Stop()
	return timer
}
