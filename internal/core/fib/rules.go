package fib

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

const (
	maxPlane = 63
	// A plane's routes are in table planeTables+DSCP, and its default routes
	// in defaultTables+DSCP.
	planeTables   = 8700
	tablesApart   = 100
	defaultTables = planeTables + tablesApart

	// The priorities of a plane's rules, in the order of lookup.
	lookupPlane        = 8700
	lookupMainSpecific = 8701
	lookupPlaneDefault = 8702
	// discardRest follows the kernel's own rules.
	discardRest = 38700

	// From linux/fib_rules.h.
	sizeofRuleHeader = 12
	fraDSCP          = 25
)

var families = []uint8{unix.AF_INET, unix.AF_INET6}

var mainDefaults = map[uint8]key{
	unix.AF_INET:  {prefix: netip.PrefixFrom(netip.IPv4Unspecified(), 0)},
	unix.AF_INET6: {prefix: netip.PrefixFrom(netip.IPv6Unspecified(), 0)},
}

func isMainDefault(k key) bool { return k.plane == forwarding.Default && k.prefix.Bits() == 0 }

// discardsLast reports whether a family's default route discards by means of a
// rule. No rule can look past a blackhole route to a plane's default route, so
// while there are planes, main throws the packet on and the last rule drops it.
func (t *Table) discardsLast(family uint8) bool {
	return t.rules.wanted != 0 && t.routes.get(mainDefaults[family]).group == forwarding.Discard
}

func tableOf(k key) uint32 {
	switch {
	case k.plane == forwarding.Default:
		return unix.RT_TABLE_MAIN
	case k.prefix.Bits() == 0:
		return defaultTables + uint32(k.plane)
	default:
		return planeTables + uint32(k.plane)
	}
}

// planeSet has a bit for each DSCP.
type planeSet uint64

func (s planeSet) has(plane forwarding.PlaneID) bool { return s&(1<<plane) != 0 }

type rule struct {
	family   uint8
	plane    forwarding.PlaneID
	priority uint32
	// byTOS marks the only selector that Linux had before 6.12.
	byTOS bool
}

type ruleSet struct {
	wanted, inherited planeSet
	present           map[rule]bool
	probed            bool
	// noDSCP says why rules must select by TOS, if they must.
	noDSCP error
}

func (t *Table) setPlanes(planes []forwarding.PlaneID) error {
	t.rules.wanted = 0
	for _, plane := range planes {
		t.rules.wanted |= 1 << plane
	}
	for _, k := range mainDefaults {
		if e := t.routes.get(k); e.group == forwarding.Discard {
			e.fault = disturbed
			t.store(k, e)
			t.writeRoute(k, e.group)
		}
	}
	t.flushRoutes()
	return t.retryRulesAfter(errors.Join(t.syncRules(), t.marks.setPlanes(t.rules.wanted)))
}

func (t *Table) retryRulesAfter(err error) error {
	if err != nil {
		t.unresolved |= doubtRules | doubtMarks
		t.retryLater()
	}
	return err
}

func (t *Table) syncRules() (failure error) {
	s := &t.rules
	for r := range s.present {
		if (s.wanted | s.inherited).has(r.plane) || r.priority == discardRest && t.discardsLast(r.family) {
			continue
		}
		if err := t.conn.Do(r.request(unix.RTM_DELRULE, 0)); err != nil && !errors.Is(err, unix.ENOENT) {
			failure = fmt.Errorf("removing a rule for DSCP %d: %w", r.plane, err)
			continue
		}
		delete(s.present, r)
	}
	for plane := range forwarding.PlaneID(maxPlane + 1) {
		if !s.wanted.has(plane) {
			continue
		}
		if err := t.addRules(plane); err != nil {
			failure = fmt.Errorf("adding a rule for DSCP %d: %w", plane, err)
		}
	}
	for _, family := range families {
		if !t.discardsLast(family) {
			continue
		}
		if err := t.addRule(rule{family: family, priority: discardRest}); err != nil {
			failure = fmt.Errorf("adding the rule of a discarding default route: %w", err)
		}
	}
	return failure
}

func (t *Table) addRules(plane forwarding.PlaneID) error {
	s := &t.rules
	if !s.probed {
		s.probed, s.noDSCP = true, probeDSCPRules(t.conn)
	}
	for _, family := range families {
		for priority := uint32(lookupPlane); priority <= lookupPlaneDefault; priority++ {
			if err := t.addRule(rule{family, plane, priority, s.noDSCP != nil}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Table) addRule(r rule) error {
	if t.rules.present[r] {
		return nil
	}
	err := t.conn.Do(r.request(unix.RTM_NEWRULE, unix.NLM_F_CREATE|unix.NLM_F_EXCL))
	switch {
	case err == nil || errors.Is(err, unix.EEXIST):
		t.rules.present[r] = true
		return nil
	case r.byTOS:
		return fmt.Errorf("%w (a DSCP above 7 needs Linux 6.12)", err)
	}
	return err
}

func (r rule) request(kind, flags uint16) *nl.Batch {
	header := [sizeofRuleHeader]byte{0: r.family, 7: unix.FR_ACT_TO_TBL}
	if r.byTOS {
		header[3] = uint8(r.plane) << 2
	}
	if r.priority == discardRest {
		header[7] = unix.FR_ACT_BLACKHOLE
	}
	request := nl.NewRequest(kind, flags, header[:])
	if !r.byTOS && r.plane != forwarding.Default {
		request.Uint8(fraDSCP, uint8(r.plane))
	}
	request.Uint32(unix.FRA_PRIORITY, r.priority)
	request.Uint8(unix.FRA_PROTOCOL, Protocol)
	switch r.priority {
	case lookupPlane:
		request.Uint32(unix.FRA_TABLE, planeTables+uint32(r.plane))
	case lookupMainSpecific:
		request.Uint32(unix.FRA_TABLE, unix.RT_TABLE_MAIN)
		request.Uint32(unix.FRA_SUPPRESS_PREFIXLEN, 0)
	case lookupPlaneDefault:
		request.Uint32(unix.FRA_TABLE, defaultTables+uint32(r.plane))
	}
	return request
}

// auditRules corrects our record of the kernel's rules.
func (t *Table) auditRules() error {
	present := map[rule]bool{}
	for _, family := range families {
		header := [sizeofRuleHeader]byte{0: family}
		err := t.conn.Query(nl.NewRequest(unix.RTM_GETRULE, unix.NLM_F_DUMP, header[:]), func(m nl.Message) {
			attributes := m.Body.From(sizeofRuleHeader)
			tos := m.Body.From(3).Uint8()
			plane := forwarding.PlaneID(attributes.Find(fraDSCP).Uint8() | tos>>2)
			priority := attributes.Find(unix.FRA_PRIORITY).Uint32()
			if attributes.Find(unix.FRA_PROTOCOL).Uint8() == Protocol && (plane != forwarding.Default || priority == discardRest) {
				present[rule{family, plane, priority, tos != 0}] = true
			}
		})
		// A kernel without policy routing has no rules, and serves the default plane.
		if err != nil && !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.EAFNOSUPPORT) {
			return fmt.Errorf("listing rules: %w", err)
		}
	}
	t.rules.present = present
	return nil
}

// probeDSCPRules offers the kernel a harmless rule with an impossible DSCP. One
// that does not know the selector ignores it, and would match every packet.
func probeDSCPRules(conn *nl.Conn) error {
	send := func(kind uint16) error {
		header := [sizeofRuleHeader]byte{0: unix.AF_INET, 7: unix.FR_ACT_NOP}
		request := nl.NewRequest(kind, 0, header[:])
		request.Uint32(unix.FRA_PRIORITY, lookupPlane)
		request.Uint8(unix.FRA_PROTOCOL, Protocol)
		request.Uint8(fraDSCP, maxPlane+1)
		return conn.Do(request)
	}
	switch err := send(unix.RTM_NEWRULE); {
	case errors.Is(err, unix.ERANGE):
		return nil
	case err != nil:
		return err
	default:
		return errors.Join(errors.New("rules cannot match a whole DSCP (needs Linux 6.12)"), send(unix.RTM_DELRULE))
	}
}
