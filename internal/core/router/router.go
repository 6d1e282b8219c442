// Package router is the whole of a node that does no I/O: it joins protocols
// to the RIB, the directory, link sensing, timers and the buffer of packets
// that wait for a path. The daemon drives it with sockets and the kernel, and
// the simulator in virtual time.
//
// A driver calls any of the input methods, then Flush, and calls Flush again
// at Deadline. A Router is not safe for concurrent use.
package router

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/sense"
	"github.com/weftnos/weft/plugins/sdk"
)

// Never is the deadline of a Router with nothing to do.
const Never = time.Duration(math.MaxInt64)

const (
	// DefaultGrace is how long a dead protocol's routes stay unless configured.
	DefaultGrace = 30 * time.Second
	// flushLimit keeps a bulk load from delaying everything else.
	flushLimit = 4096
)

// Driver does a Router's I/O. Its methods must not call the Router: a protocol's
// effects are passed to Apply after the present call has returned.
type Driver interface {
	// Deliver queues an event for a protocol.
	Deliver(protocol string, event sdk.Event)
	// Send transmits a control packet; to all on the link if to has no address.
	Send(port uint16, to sdk.Neighbor, payload []byte)
	// Program changes the forwarding table before it returns.
	Program(changes forwarding.Changes)
	// Watch starts or ends BFD with a neighbour, if there is BFD.
	Watch(neighbor sdk.Neighbor, on bool)
	// Release forwards a held packet, which now has a route.
	Release(packet Held)
	// Refuse gives up on a held packet.
	Refuse(packet Held)
	// Perform does an effect that needs no Router: Save, Log, Radio,
	// ActionResult and OpenDevice. It also sees Synchronized and DuplicateNode.
	// The protocol is empty for the core's own.
	Perform(protocol string, effect sdk.Effect)
}

// Settings are what a Router cannot change.
type Settings struct {
	Node  sdk.NodeID
	Pools rib.Pools
}

// Router is one node.
type Router struct {
	// Grace is how long the routes of a protocol that died stay, unless its
	// successor synchronises first.
	Grace time.Duration

	settings  Settings
	driver    Driver
	random    *rand.Rand
	now       time.Duration
	rib       *rib.RIB
	directory *directory.Directory
	sensor    *sense.Sensor

	links     []*link
	instances []*instance
	neighbors neighbors
	local     local
	locators  map[locatorKey]string
	timers    timers
	waiting   waiting
	outbox    []outgoing
	observer  func(netip.Prefix)
	draining  bool
}

type outgoing struct {
	port    uint16
	to      sdk.Neighbor
	payload []byte
}

// New returns a Router with no links and no protocols.
func New(settings Settings, seed uint64, driver Driver) *Router {
	r := &Router{
		Grace:    DefaultGrace,
		settings: settings,
		driver:   driver,
		random:   rand.New(rand.NewPCG(seed, uint64(settings.Node))),
		rib:      rib.New(settings.Node, settings.Pools),
		neighbors: neighbors{
			lost: map[sdk.Neighbor]time.Duration{}, watchers: map[sdk.Neighbor]int{},
			sensed: map[sdk.Neighbor]bool{}, configured: map[sdk.Neighbor]bool{},
		},
		timers:   timers{byKey: map[timerKey]*timer{}},
		locators: map[locatorKey]string{},
		waiting:  waiting{asked: map[sdk.NodeID]time.Duration{}, deadline: Never},
	}
	r.directory = directory.New(settings.Node, r.random, directoryOutput{r})
	r.sensor = sense.New(settings.Node, r.random, sensorOutput{r})
	return r
}

// RIB is for reading, and for choosing among protocols with Activate and Steer.
func (r *Router) RIB() *rib.RIB { return r.rib }

// Observe has Flush call changed for each prefix whose entry in the RIB may
// have changed. nil ends that.
func (r *Router) Observe(changed func(netip.Prefix)) {
	r.observer = changed
	r.updateObserver()
}

// Deadline is when Flush is next due, whatever else happens.
func (r *Router) Deadline() time.Duration {
	if r.rib.Pending() {
		return r.now
	}
	deadline := min(r.timers.deadline(), r.sensor.Deadline(), r.directory.Deadline(), r.waiting.deadline)
	for _, in := range r.instances {
		deadline = min(deadline, in.graceEnds)
	}
	return deadline
}

// Flush does what is due, programs the forwarding table, and only then sends
// the packets that have been queued.
func (r *Router) Flush(now time.Duration) {
	r.now = now
	r.sensor.Tick(now)
	r.directory.Tick(now)
	for key, ok := r.timers.popDue(now); ok; key, ok = r.timers.popDue(now) {
		r.deliver(key.owner, sdk.Timer{ID: key.id})
	}
	for _, in := range r.instances {
		if in.graceEnds <= now {
			r.endGrace(in)
		}
	}
	changed := r.rib.Pending()
	if changed {
		if changes := r.rib.Flush(flushLimit); !changes.Empty() {
			r.driver.Program(changes)
		}
		r.reportResolutions()
	}
	if changed || r.waiting.deadline <= now {
		r.reviewHeld()
	}
	for _, packet := range r.outbox {
		r.driver.Send(packet.port, packet.to, packet.payload)
	}
	clear(r.outbox)
	r.outbox = r.outbox[:0]
}

// Counters are a Router's refusals and sizes.
type Counters struct {
	DirectoryRecords                int
	RecordsRefused, ProbesRefused   uint64
	Held, Released, Refused, NoRoom uint64
}

// Counters returns the present values.
func (r *Router) Counters() Counters {
	counters := r.waiting.counters
	counters.DirectoryRecords, counters.RecordsRefused = r.directory.Len(), r.directory.Refused
	counters.ProbesRefused = r.sensor.Refused + r.neighbors.forgotten
	return counters
}
