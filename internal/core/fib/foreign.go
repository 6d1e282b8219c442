package fib

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// MaxForeign is the most routes of other owners that are reported.
	MaxForeign = 16_384
	// After a reading, the watcher rests for restFactor times as long as it took.
	restFactor = 4
	leastRest  = 50 * time.Millisecond
)

// WatchForeign passes report all the routes that other owners have in the main
// table, from a goroutine of its own, whenever they change. Call it once.
func (t *Table) WatchForeign(report func([]forwarding.Foreign)) (err error) {
	if t.foreign.conn, err = nl.Dial(); err == nil {
		go t.foreign.run(report)
	}
	return err
}

// foreignWatcher reads other owners' routes.
// The kernel drops routes silently with their link, address or nexthop, so they
// are read again whenever any of those changes.
type foreignWatcher struct {
	conn   *nl.Conn
	stale  chan struct{}
	done   chan struct{}
	unread atomic.Int64

	mu sync.Mutex
	// owners are the protocols to ask for, which spares reading Weft's own table.
	owners map[uint8]bool
}

func newForeignWatcher() *foreignWatcher {
	// A dump for no protocol in particular is one for all.
	return &foreignWatcher{stale: make(chan struct{}, 1), done: make(chan struct{}), owners: map[uint8]bool{unix.RTPROT_UNSPEC: true}}
}

// isForeign leaves out connected and default routes, which resolve no gateway here.
func isForeign(route nl.Route) bool {
	return route.Table == unix.RT_TABLE_MAIN && route.Prefix.Bits() > 0 &&
		route.Protocol != Protocol && route.Protocol != unix.RTPROT_KERNEL
}

func (w *foreignWatcher) doubt(owners ...uint8) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, owner := range owners {
		w.owners[owner] = true
	}
	select {
	case w.stale <- struct{}{}:
	default:
	}
}

func (w *foreignWatcher) run(report func([]forwarding.Foreign)) {
	defer w.conn.Close()
	var reported []forwarding.Foreign
	for w.doubt(); ; {
		select {
		case <-w.done:
			return
		case <-w.stale:
		}
		began := time.Now()
		routes, err := w.read()
		rest := max(leastRest, restFactor*time.Since(began))
		if err != nil {
			w.doubt(unix.RTPROT_UNSPEC)
		} else if !reflect.DeepEqual(routes, reported) {
			reported = routes
			report(routes)
		}
		time.Sleep(rest)
	}
}

func (w *foreignWatcher) read() ([]forwarding.Foreign, error) {
	w.mu.Lock()
	owners := slices.Sorted(maps.Keys(w.owners))
	clear(w.owners)
	w.mu.Unlock()
	if len(owners) == 0 {
		w.unread.Store(0)
		return nil, nil
	}
	if owners[0] == unix.RTPROT_UNSPEC {
		owners = owners[:1]
	}
	// This dump waits for the kernel's lock, and so for the end of the change that was announced.
	nexthops, err := dumpNexthops(w.conn)
	var routes []forwarding.Foreign
	var unread int64
	present := map[uint8]bool{}
	collect := func(m nl.Message) {
		route, ok := nl.ParseRoute(m.Body)
		if !ok || !isForeign(route) {
			return
		}
		if present[route.Protocol] = true; len(routes) == MaxForeign {
			unread++
			return
		}
		routes = append(routes, forwarding.Foreign{
			Prefix: route.Prefix, Metric: route.Metric, Preferred: route.Metric <= Metric, Hops: foreignHops(route, m.Body, nexthops),
		})
	}
	for _, owner := range owners {
		for _, family := range families {
			header := [unix.SizeofRtMsg]byte{0: family, 5: owner}
			err = errors.Join(err, w.conn.Query(nl.NewRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP, header[:]), collect))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("listing other owners' routes: %w", err)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.Copy(w.owners, present)
	w.unread.Store(unread)
	slices.SortStableFunc(routes, func(a, b forwarding.Foreign) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Metric, b.Metric))
	})
	return routes, nil
}

func foreignHops(route nl.Route, body nl.Value, nexthops map[uint32]nexthop) (hops []sdk.Neighbor) {
	switch {
	case route.Type != unix.RTN_UNICAST:
	case route.Nexthop == 0:
		for index, gateway := range nl.RouteHops(body) {
			hops = append(hops, sdk.Neighbor{Interface: index, Addr: gateway})
		}
	default:
		for _, id := range append([]uint32{route.Nexthop}, nexthops[route.Nexthop].members...) {
			if hop := nexthops[id].hop; hop.Interface != 0 {
				hops = append(hops, hop.Neighbor)
			}
		}
	}
	return hops
}
