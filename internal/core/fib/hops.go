package fib

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

// firstNexthopID is far above the ids that the kernel and other daemons choose.
const firstNexthopID = 87_000_000

// hopKey identifies a hop. The zero value is the way to the Miss interface.
type hopKey struct {
	forwarding.Hop
	// ipv4 nexthops serve IPv4 routes only; the others serve both families.
	ipv4 bool
}

// hop is a nexthop object, shared by the groups that list it.
type hop struct {
	hopKey
	users int
	// id is 0 while the kernel lacks the object.
	id uint32
}

type neighbor struct {
	hops []*hop
	down bool
}

// hopSet has a lock and a socket of its own, so that a failed neighbour is
// taken out while the table is busy with routes.
type hopSet struct {
	missInterface func() (uint32, error)

	mu        sync.Mutex
	conn      *nl.Conn
	neighbors map[sdk.Neighbor]*neighbor
	lastID    uint32
	remarkers remarkers
	missErr   error
}

func newHopSet(missInterface func() (uint32, error)) (*hopSet, error) {
	conn, err := nl.Dial()
	if err != nil {
		return nil, err
	}
	return &hopSet{
		missInterface: missInterface,
		conn:          conn,
		neighbors:     map[sdk.Neighbor]*neighbor{},
		lastID:        firstNexthopID,
		remarkers:     remarkers{},
	}, nil
}

func (s *hopSet) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn.Close()
	s.remarkers.close()
}

// acquire returns the shared hop for k. One that is new has the given id.
func (s *hopSet) acquire(k hopKey, id uint32) *hop {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.neighbors[k.Neighbor]
	if n == nil {
		n = new(neighbor)
		s.neighbors[k.Neighbor] = n
	}
	i := slices.IndexFunc(n.hops, func(h *hop) bool { return h.hopKey == k })
	if i < 0 {
		i = len(n.hops)
		n.hops = append(n.hops, &hop{hopKey: k, id: id})
	}
	n.hops[i].users++
	return n.hops[i]
}

func (s *hopSet) release(hops []*hop) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, h := range hops {
		if h.users--; h.users > 0 {
			continue
		}
		s.uninstall(h)
		n := s.neighbors[h.Neighbor]
		n.hops = slices.DeleteFunc(n.hops, func(other *hop) bool { return other == h })
		if len(n.hops) == 0 {
			delete(s.neighbors, h.Neighbor)
			pinNeighbor(s.conn, h.Neighbor, false)
		}
	}
}

func (s *hopSet) uninstall(h *hop) {
	if h.id != 0 {
		deleteNexthop(s.conn, h.id)
		h.id = 0
	}
}

// setDown reports whether it changed anything.
func (s *hopSet) setDown(who sdk.Neighbor, down bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.neighbors[who]
	if n == nil || n.down == down {
		return false
	}
	n.down = down
	if down {
		for _, h := range n.hops {
			s.uninstall(h)
		}
	}
	return true
}

// install returns the ids of those hops that the kernel has or accepts, and
// the last failure. A link or neighbour that is down is no failure.
func (s *hopSet) install(hops []*hop) (ids []uint32, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, h := range hops {
		if h.id == 0 && !s.neighbors[h.Neighbor].down {
			if err := s.create(h); err != nil && !errors.Is(err, unix.ENETDOWN) {
				failure = err
			}
		}
		if h.id != 0 {
			ids = append(ids, h.id)
		}
	}
	return ids, failure
}

func (s *hopSet) create(h *hop) (err error) {
	k := h.hopKey
	if k == (hopKey{}) {
		if s.missInterface == nil {
			return errors.New("there is no interface for packets without a path")
		}
		if k.Interface, s.missErr = s.missInterface(); s.missErr != nil {
			return s.missErr
		}
	}
	h.id, err = s.withFreshID(func(id uint32) error {
		request := hopRequest(id, k)
		if k.Remark {
			if err := s.remarkers.attach(request, k.Plane); err != nil {
				return err
			}
		}
		return s.conn.Do(request)
	})
	if err != nil {
		return fmt.Errorf("adding a next hop: %w", err)
	}
	pinNeighbor(s.conn, k.Neighbor, true)
	return nil
}

// createGroup returns the id of a new group object.
func (s *hopSet) createGroup(members []uint32) (uint32, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.withFreshID(func(id uint32) error {
		return s.conn.Do(groupRequest(id, members, unix.NLM_F_CREATE|unix.NLM_F_EXCL))
	})
}

// withFreshID creates an object, passing over the ids that are taken.
func (s *hopSet) withFreshID(create func(id uint32) error) (uint32, error) {
	for {
		s.lastID = max(s.lastID+1, firstNexthopID)
		err := create(s.lastID)
		if err == nil {
			return s.lastID, nil
		}
		if !errors.Is(err, unix.EEXIST) {
			return 0, err
		}
	}
}

// forgetMissing notes which hops the kernel no longer has as they were made.
func (s *hopSet) forgetMissing(found map[uint32]nexthop) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, n := range s.neighbors {
		for _, h := range n.hops {
			actual := found[h.id]
			if !actual.ours {
				h.id = 0
			} else if h.hopKey != (hopKey{}) && actual.hop != h.hopKey {
				s.uninstall(h)
			}
		}
	}
}

// missing returns why features that hops needed are unavailable.
func (s *hopSet) missing() []error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var remarkErr error
	for _, r := range s.remarkers {
		remarkErr = cmp.Or(remarkErr, r.err)
	}
	return []error{s.missErr, remarkErr}
}

// canRemark returns why hops cannot re-mark packets for a plane, or nil.
func (s *hopSet) canRemark(plane forwarding.PlaneID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remarkers.load(plane).err
}
