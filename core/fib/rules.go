package fib

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/core/forwarding"
	"github.com/weftnos/weft/core/internal/nl"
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

	// From linux/fib_rules.h.
	sizeofRuleHeader = 12
	fraDSCP          = 25
)

var families = []uint8{unix.AF_INET, unix.AF_INET6}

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
	err := errors.Join(t.syncRules(), t.marks.setPlanes(t.rules.wanted))
	if err != nil {
		t.unresolved |= doubtRules
		t.retryLater()
	}
	return err
}

func (t *Table) syncRules() (failure error) {
	s := &t.rules
	for r := range s.present {
		if (s.wanted | s.inherited).has(r.plane) {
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
	return failure
}

func (t *Table) addRules(plane forwarding.PlaneID) error {
	s := &t.rules
	if !s.probed {
		s.probed, s.noDSCP = true, probeDSCPRules(t.conn)
	}
	for _, family := range families {
		for priority := uint32(lookupPlane); priority <= lookupPlaneDefault; priority++ {
			r := rule{family, plane, priority, s.noDSCP != nil}
			if s.present[r] {
				continue
			}
			err := t.conn.Do(r.request(unix.RTM_NEWRULE, unix.NLM_F_CREATE|unix.NLM_F_EXCL))
			if err != nil && !errors.Is(err, unix.EEXIST) {
				if r.byTOS {
					return fmt.Errorf("%w (a DSCP above 7 needs Linux 6.12)", err)
				}
				return err
			}
			s.present[r] = true
		}
	}
	return nil
}

func (r rule) request(kind, flags uint16) *nl.Batch {
	header := [sizeofRuleHeader]byte{0: r.family, 7: unix.FR_ACT_TO_TBL}
	if r.byTOS {
		header[3] = uint8(r.plane) << 2
	}
	request := nl.NewRequest(kind, flags, header[:])
	if !r.byTOS {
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
			if attributes.Find(unix.FRA_PROTOCOL).Uint8() == Protocol && plane != forwarding.Default {
				present[rule{family, plane, attributes.Find(unix.FRA_PRIORITY).Uint32(), tos != 0}] = true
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
