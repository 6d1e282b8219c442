package model

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// Session holds the settings that cannot change without a reset.
type Session struct {
	// Address has a zone if it is link-local.
	Address, LocalAddress             netip.Addr
	AS, Port                          uint32
	Password                          string
	HoldTime, Keepalive, ConnectRetry uint32
	// MultihopTTL is 0 for a neighbour that is internal or on the link.
	MultihopTTL uint32
	// RestartTime is 0 without graceful restart.
	RestartTime                        uint32
	Families                           [len(Families)]bool
	Internal, Passive, ReflectorClient bool
}

// ID names the neighbour: its address without a zone.
func (s Session) ID() netip.Addr { return s.Address.WithZone("") }

// Direct reports whether the neighbour and its next hops must be on a link.
func (s Session) Direct() bool {
	return s.Address.IsLinkLocalUnicast() || !s.Internal && s.MultihopTTL == 0
}

// Neighbor is a configured peer.
type Neighbor struct {
	Session
	// Key is the address as the configuration spells it.
	Key          string
	Enabled, BFD bool
	Priority     uint8
	// Rate is in bits per second, or 0 for the interface's own.
	Rate                         uint64
	Import, Export               [len(Families)]Chain
	AcceptedLimit, ReceivedLimit [len(Families)]Limit
}

// Limit bounds a neighbour's prefixes, unless Max is 0.
type Limit struct {
	Max      int
	WarnOnly bool
}

// Exceeded reports whether a count is past the limit.
func (l Limit) Exceeded(count int) bool { return l.Max > 0 && count > l.Max }

func (c *Config) parseNeighbor(entry, global node, policies policies) (Neighbor, error) {
	n := Neighbor{
		Key: entry.text("neighbor-address"), Enabled: entry.flag("config/enabled", true),
		BFD:      entry.flag("enable-bfd/config/enabled", true),
		Priority: uint8(entry.number("link/config/priority", 100)), Rate: uint64(entry.number("link/config/rate", 0)) * 1e6,
		Session: Session{
			AS: entry.number("config/peer-as", 0), Port: entry.number("config/neighbor-port", port),
			Password: entry.text("config/auth-password"), Passive: entry.flag("transport/config/passive-mode", false),
			HoldTime: entry.number("timers/config/hold-time", 90), ConnectRetry: entry.number("timers/config/connect-retry", 5),
			ReflectorClient: entry.flag("route-reflector/config/route-reflector-client", false),
		},
	}
	n.Internal = n.AS == c.AS
	n.Keepalive = entry.number("timers/config/keepalive-interval", n.HoldTime/3)
	if !n.Internal && entry.flag("ebgp-multihop/config/enabled", false) {
		n.MultihopTTL = entry.number("ebgp-multihop/config/multihop-ttl", 255)
	}
	if entry.flag("graceful-restart/config/enabled", global.flag("graceful-restart/config/enabled", true)) {
		n.RestartTime = global.number("graceful-restart/config/restart-time", 120)
	}
	if err := n.readAddresses(entry); err != nil {
		return n, err
	}
	if err := n.readFamilies(entry, policies); err != nil {
		return n, err
	}
	return n, n.check(c.AS)
}

func (n *Neighbor) readAddresses(entry node) (err error) {
	n.Address, err = netip.ParseAddr(n.Key)
	switch {
	case err != nil || n.Address.IsUnspecified() || n.Address.IsMulticast() || n.Address.Is4In6():
		return errors.New("that is not a unicast address")
	case n.Address.Is4() && n.Address.IsLinkLocalUnicast():
		return errors.New("IPv4 link-local addresses are not routed; peer over IPv6 link-local, which carries both families")
	case n.Address.IsLinkLocalUnicast() != (n.Address.Zone() != ""):
		return errors.New("a link-local address names its interface, as in fe80::1%eth0, and no other does")
	}
	if local := entry.text("transport/config/local-address"); local != "" {
		n.LocalAddress, err = netip.ParseAddr(local)
		if err != nil || n.LocalAddress.Is4() != n.Address.Is4() || n.Address.IsLinkLocalUnicast() {
			return fmt.Errorf("it cannot be reached from local-address %s", local)
		}
	}
	return nil
}

func (n *Neighbor) readFamilies(entry node, policies policies) (err error) {
	listed := entry.list("afi-safis/afi-safi")
	for _, family := range Families {
		var own node
		for _, item := range listed {
			if unqualified(item.text("afi-safi-name")) == family.String() {
				own, n.Families[family] = item, item.flag("config/enabled", true)
			}
		}
		if len(listed) == 0 {
			n.Families[family] = family == FamilyOf(n.Address) || n.Address.IsLinkLocalUnicast()
		}
		n.AcceptedLimit[family] = parseLimit(own.at(family.Container()+"/prefix-limit/config"), 0)
		n.ReceivedLimit[family] = parseLimit(own.at(family.Container()+"/prefix-limit-received/config"), maxReceived)
		if n.Import[family], err = policies.chain("import", own, entry, n.Internal); err != nil {
			return err
		}
		if n.Export[family], err = policies.chain("export", own, entry, n.Internal); err != nil {
			return err
		}
	}
	return nil
}

func parseLimit(config node, otherwise uint32) Limit {
	return Limit{Max: int(config.number("max-prefixes", otherwise)), WarnOnly: config.flag("prevent-teardown", false)}
}

func (n *Neighbor) check(localAS uint32) error {
	for _, chain := range n.Import {
		if slices.ContainsFunc(chain.Statements, func(s Statement) bool { return s.PrependAS == localAS }) {
			return errors.New("an import policy cannot prepend the local AS, which would read as a loop; leave asn out")
		}
	}
	switch {
	case n.AS == 0:
		return errors.New("peer-as is missing")
	case !cmp.Or(n.Families[:]...):
		return errors.New("every address family is disabled")
	case n.Keepalive >= n.HoldTime:
		return fmt.Errorf("keepalive-interval %d is not below hold-time %d", n.Keepalive, n.HoldTime)
	case n.ReflectorClient && !n.Internal:
		return errors.New("only an internal neighbour can be a route reflector's client")
	case n.Password != "" && n.Address.IsLinkLocalUnicast():
		return errors.New("TCP MD5 is not available with a link-local address")
	}
	return nil
}
