package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/version"
	"github.com/weftnos/weft/plugins/sdk"
)

const afts = "/network-instances/network-instance[name=default]/afts"

// sources are the parts of the state tree that the daemon serves on demand.
type sources struct {
	routing, system, plugins, planes, interfaces, neighbors, bfd *state.Source
	nodes, routes, ipv4, ipv6, groups, nextHops                  *state.Source
	swap, steered                                                *state.Source
	observing                                                    bool
}

// interfaceRenamed notes a change in all that shows an interface's name.
func (s *sources) interfaceRenamed() {
	for _, source := range []*state.Source{s.interfaces, s.neighbors, s.bfd, s.nodes, s.routes, s.nextHops} {
		source.Changed()
	}
}

// keysFunc lists a table's keys.
type keysFunc func(add func(keys ...string))

func (d *Daemon) provideState() error {
	var errs []error
	provide := func(path string, keys keysFunc, read func([]string, state.Row)) *state.Source {
		provider := state.Provider{Read: func(keys []string, row state.Row) {
			d.mu.Lock()
			defer d.mu.Unlock()
			read(keys, row)
		}}
		if keys != nil {
			provider.Keys = func(_ []string, add func(...string)) { keys(add) }
		}
		source, err := d.tree.Provide(path, provider)
		errs = append(errs, err)
		return source
	}
	locked := func(keys keysFunc) keysFunc {
		return func(add func(...string)) {
			d.mu.Lock()
			defer d.mu.Unlock()
			keys(add)
		}
	}
	d.sources = sources{
		routing:    provide("/routing/state", nil, d.readRouting),
		system:     provide("/system/state", nil, d.readSystem),
		plugins:    provide("/routing/plugins/plugin", d.pluginKeys, d.readPlugin),
		planes:     provide("/routing/planes/plane", locked(d.planeKeys), d.readPlane),
		interfaces: provide("/interfaces/interface", locked(d.interfaceKeys), d.readInterface),
		neighbors:  provide("/routing/neighbors/neighbor", locked(d.neighborKeys), d.readNeighbor),
		bfd:        provide("/bfd/interfaces/interface", locked(d.bfdKeys), d.readBFD),
		nodes:      provide("/routing/nodes/node", locked(d.nodeKeys), d.readNode),
		routes:     provide("/routing/routes/route", d.prefixKeys(0), d.readRoute),
		ipv4:       provide(afts+"/ipv4-unicast/ipv4-entry", d.prefixKeys(32), d.readAFTEntry),
		ipv6:       provide(afts+"/ipv6-unicast/ipv6-entry", d.prefixKeys(128), d.readAFTEntry),
		groups:     provide(afts+"/next-hop-groups/next-hop-group", locked(d.groupKeys), d.readGroup),
		swap:       provide("/swap/state", nil, d.readSwap),
		steered:    provide("/swap/destinations/destination", locked(d.steeredKeys), d.readSteered),
		nextHops:   provide(afts+"/next-hops/next-hop", locked(d.nextHopKeys), d.readNextHop),
	}
	d.router.ObserveNeighbors(d.neighborChanged)
	d.router.RIB().ObservePaths(func(node sdk.NodeID) {
		if d.sources.nodes.Watched() {
			d.sources.nodes.Changed(fmt.Sprint(node))
		}
	})
	return errors.Join(errs...)
}

// setUnlessZero writes a leaf that has no value when it is zero.
func setUnlessZero[T comparable](row state.Row, leaf string, value T) {
	var zero T
	if value != zero {
		row.Set(leaf, value)
	}
}

func (d *Daemon) readRouting(_ []string, row state.Row) {
	setUnlessZero(row, "protocol", d.router.RIB().Active())
	setUnlessZero(row, "duplicate-node-id", d.duplicate.evidence)
	row.Set("addresses", d.kernel.addresses)
	row.Set("ready", d.ready())
	row.Set("probing", d.router.Probing())
	row.Set("missing-features", d.kernel.missing)

	counters, checks := d.router.Counters(), d.auth.Counters()
	var dropped uint64
	for _, socket := range d.sockets {
		dropped += socket.Counters().OffLink + socket.Counters().Unsent
	}
	row.Set("counters/prefixes", d.router.RIB().Len())
	row.Set("counters/foreign-routes-unread", d.fib.Stats().UnreadForeign)
	row.Set("counters/directory-records", counters.DirectoryRecords)
	row.Set("counters/directory-records-refused", counters.RecordsRefused)
	row.Set("counters/neighbors-refused", counters.ProbesRefused+checks.OverLimit+d.liveness.server.Counters().Refused)
	row.Set("counters/packets-held", counters.Held)
	row.Set("counters/packets-released", counters.Released)
	row.Set("counters/packets-unreachable", counters.Refused)
	row.Set("counters/packets-without-room", counters.NoRoom)
	row.Set("counters/control-packets-dropped", dropped)
	row.Set("counters/authentication-failures", checks.Unsigned+checks.UnknownKey+checks.BadMAC)
	row.Set("counters/replays", checks.Replayed+checks.Unproven)
}

func (d *Daemon) readSystem(_ []string, row state.Row) {
	if name, err := os.Hostname(); d.settings.Hostname == "" && err == nil {
		row.Set("hostname", name)
	}
	row.Set("software-version", version.Version)
	row.Set("boot-time", d.started.UnixNano())
	row.Set("last-configuration-timestamp", d.configured.UnixNano())
	row.Set("up-time", time.Since(d.started).Nanoseconds())
	row.Set("current-datetime", time.Now().UTC().Format(time.RFC3339))
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	row.Set("runtime/heap-bytes", heap[0].Value.Uint64())
	row.Set("runtime/goroutines", runtime.NumGoroutine())
}

func (d *Daemon) pluginKeys(add func(...string)) {
	for _, p := range d.catalog.all() {
		add(p.Name)
	}
}

var statusNames = map[host.State]string{
	host.Starting: "starting", host.Running: "running", host.BackingOff: "restarting",
	host.Stopping: "stopping", host.Stopped: "stopping",
}

func (d *Daemon) readPlugin(keys []string, row state.Row) {
	installed, found := d.catalog.find(keys[0])
	if !found {
		return
	}
	if installed.Err != nil {
		row.Set("state/status", "unusable")
		row.Set("state/last-error", installed.Err.Error())
		return
	}
	p, info := d.plugins[keys[0]], installed.Info
	if p != nil {
		info = p.info
	}
	setUnlessZero(row, "state/version", info.Version)
	setUnlessZero(row, "state/description", info.Description)
	row.Set("state/on-demand", info.OnDemand)
	row.Set("state/role", map[sdk.Role]string{sdk.Routing: "routing", sdk.Service: "service"}[info.Role])
	if p == nil {
		row.Set("state/status", "available")
		return
	}
	process := p.Status()
	routing, _ := d.router.Status(p.Name())
	row.Set("state/status", statusNames[process.State])
	row.Set("state/synchronized", routing.Synchronized)
	row.Set("state/restarts", process.Restarts)
	setUnlessZero(row, "state/pid", process.PID)
	setUnlessZero(row, "state/last-error", cmp.Or(process.LastError, routing.LastInvalid))
	setUnlessZero(row, "state/recording", process.Recording)
	row.Set("state/counters/dropped-events", process.DroppedEvents)
	row.Set("state/counters/dropped-effects", process.DroppedEffects)
	row.Set("state/counters/invalid-effects", process.InvalidEffects+routing.Invalid)
	row.Set("state/counters/throttled", process.Throttled)
}
