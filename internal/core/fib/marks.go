package fib

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/udp"
)

// Mark puts traffic into a plane by setting its DSCP. A packet matches if it
// meets every condition that is set. Without an Interface, the node's own
// traffic can match too.
type Mark struct {
	// Interface is the name of the link on which the packet arrived.
	Interface           string
	Source, Destination netip.Prefix
	Plane               forwarding.PlaneID
}

// SetMarks replaces all marks in one step. The first that matches applies.
// Packets that are marked for a plane or as network control stay as they are.
func (t *Table) SetMarks(marks []Mark) error {
	for _, mark := range marks {
		if err := mark.check(); err != nil {
			return err
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(marks)+len(t.marks.marks) == 0 {
		return nil // An earlier daemon's marks stay until Sweep.
	}
	next := marker{marks: slices.Clone(marks), planes: t.marks.planes}
	unwatched := t.watchMarks()
	if err := next.write(); err != nil {
		return err
	}
	t.marks = next
	return unwatched
}

func (m Mark) check() error {
	switch {
	case m.Plane > maxPlane:
		return fmt.Errorf("mark for DSCP %d: the highest is %d", m.Plane, maxPlane)
	case len(m.Interface) >= unix.IFNAMSIZ:
		return fmt.Errorf("mark for interface %q: a name has at most %d bytes", m.Interface, unix.IFNAMSIZ-1)
	case !ipv4Header.suits(m) && !ipv6Header.suits(m):
		return fmt.Errorf("mark from %s to %s: the prefixes are of different families", m.Source, m.Destination)
	}
	return nil
}

// marker is the content of the nftables table.
type marker struct {
	marks  []Mark
	planes planeSet
	// written counts the rules of each chain.
	written map[*nftables.Chain]int
}

func (m *marker) setPlanes(planes planeSet) error {
	m.planes = planes
	if len(m.marks) == 0 {
		return nil
	}
	return m.write()
}

// sweep removes an earlier daemon's table, if this one has no marks.
func (m *marker) sweep() error {
	if len(m.marks) > 0 {
		return nil
	}
	// Listing fails where the table is absent, and where nftables is.
	if table, _ := new(nftables.Conn).ListTableOfFamily(markTable, nftables.TableFamilyINet); table == nil {
		return nil
	}
	return m.write()
}

const markTable = "weft"

func (m *marker) write() error {
	conn := new(nftables.Conn)
	table := &nftables.Table{Name: markTable, Family: nftables.TableFamilyINet}
	conn.DelTable(conn.AddTable(table))
	m.written = map[*nftables.Chain]int{}
	if len(m.marks) > 0 {
		m.fill(conn, conn.AddTable(table))
	}
	err := conn.Flush()
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("marking traffic needs CAP_NET_ADMIN outside a user namespace: %w", unix.EPERM)
	}
	if err != nil {
		return fmt.Errorf("marking traffic (needs CONFIG_NF_TABLES_INET): %w", err)
	}
	return nil
}

func (m *marker) fill(conn *nftables.Conn, table *nftables.Table) {
	classify := conn.AddChain(&nftables.Chain{Table: table, Name: "classify"})
	add := func(chain *nftables.Chain, parts ...[]expr.Any) {
		conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: slices.Concat(parts...)})
		m.written[chain]++
	}
	accept := []expr.Any{&expr.Verdict{Kind: expr.VerdictAccept}}
	kept := m.planes | 1<<udp.NetworkControl
	for _, mark := range m.marks {
		kept |= 1 << mark.Plane
	}
	for _, header := range []ipHeader{ipv4Header, ipv6Header} {
		for plane := forwarding.Default + 1; plane <= maxPlane; plane++ {
			if kept.has(plane) {
				add(classify, header.matchFamily(), header.matchDSCP(plane), accept)
			}
		}
		for _, mark := range m.marks {
			if header.suits(mark) {
				add(classify, header.matchFamily(), matchInterface(mark.Interface),
					matchPrefix(header.source, mark.Source), matchPrefix(header.destination, mark.Destination),
					header.setDSCP(mark.Plane), accept)
			}
		}
	}
	for _, chain := range []*nftables.Chain{
		{Name: "prerouting", Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookPrerouting},
		// A chain of this type routes the packet again once it is marked.
		{Name: "output", Type: nftables.ChainTypeRoute, Hooknum: nftables.ChainHookOutput},
	} {
		chain.Table, chain.Priority = table, nftables.ChainPriorityMangle
		add(conn.AddChain(chain), []expr.Any{&expr.Verdict{Kind: expr.VerdictJump, Chain: classify.Name}})
	}
}
