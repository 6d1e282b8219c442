// Package model holds the plugin's YANG modules, and reads and checks its configuration.
package model

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
)

var (
	//go:embed weft-bgp.yang
	bgpModule string
	//go:embed weft-routing-policy.yang
	policyModule string
)

// Modules returns YANG source by module name.
func Modules() map[string]string {
	return map[string]string{"weft-bgp": bgpModule, "weft-routing-policy": policyModule}
}

const (
	port         = 179
	maxNeighbors = 1024
	// maxReceived bounds the prefixes of one neighbour and family unless configured.
	maxReceived = 2_000_000
)

// Family is an address family, and an index.
type Family int

// The families, both unicast.
const (
	IPv4 Family = iota
	IPv6
)

// Families lists every [Family].
var Families = [...]Family{IPv4, IPv6}

// FamilyOf returns an address's family.
func FamilyOf(address netip.Addr) Family {
	if address.Is4() {
		return IPv4
	}
	return IPv6
}

// String is the family's YANG identity.
func (f Family) String() string { return [...]string{"IPV4_UNICAST", "IPV6_UNICAST"}[f] }

// DefaultRoute is the prefix that holds the whole family.
func (f Family) DefaultRoute() netip.Prefix {
	return netip.PrefixFrom([...]netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}[f], 0)
}

// Container names the family's own container below an afi-safi.
func (f Family) Container() string { return [...]string{"ipv4-unicast", "ipv6-unicast"}[f] }

// Config is the whole configuration. AS is 0 when there is only policy.
type Config struct {
	// Name is the key of the entry in the list of protocols.
	Name       string
	AS         uint32
	RouterID   netip.Addr
	ListenPort uint32
	// LinkMode is SHORTEST, DUAL or ALTERNATIVE.
	LinkMode   string
	Aggregates []netip.Prefix
	Inward     Inward
	Neighbors  []Neighbor
}

// Inward says what a border tells its domain.
type Inward struct {
	// Chosen is nil when every prefix is.
	Chosen       PrefixSet
	Limit        int
	DefaultRoute bool
	Nearest      bool
}

// Parse reads the plugin's subtrees, and checks what YANG cannot.
func Parse(document []byte) (Config, error) {
	var root node
	if len(document) > 0 {
		if err := json.Unmarshal(document, &root.value); err != nil {
			return Config{}, err
		}
	}
	policies, err := parsePolicies(root.at("routing-policy"))
	if err != nil {
		return Config{}, err
	}
	var config Config
	for _, instance := range root.list("network-instances/network-instance") {
		for _, protocol := range instance.list("protocols/protocol") {
			switch {
			case !protocol.has("bgp"):
				continue
			case unqualified(protocol.text("identifier")) != "BGP":
				return Config{}, fmt.Errorf("protocol %q holds bgp, so its identifier must be BGP", protocol.text("name"))
			case config.Name != "":
				return Config{}, fmt.Errorf("a node runs one BGP instance, not both %q and %q", config.Name, protocol.text("name"))
			}
			config.Name = protocol.text("name")
			if err := config.read(protocol.at("bgp"), policies); err != nil {
				return Config{}, err
			}
		}
	}
	return config, nil
}

func (c *Config) read(bgp node, policies policies) error {
	global := bgp.at("global")
	if err := c.readGlobal(global, policies); err != nil {
		return err
	}
	entries := bgp.list("neighbors/neighbor")
	if len(entries) > maxNeighbors {
		return fmt.Errorf("there are %d neighbours, and the limit is %d", len(entries), maxNeighbors)
	}
	seen := map[netip.Addr]string{}
	for _, entry := range entries {
		neighbor, err := c.parseNeighbor(entry, global, policies)
		if err != nil {
			return fmt.Errorf("neighbor %s: %w", neighbor.Key, err)
		}
		if other, taken := seen[neighbor.ID()]; taken {
			return fmt.Errorf("neighbors %s and %s have the same address; each needs its own, even on different links", other, neighbor.Key)
		}
		seen[neighbor.ID()] = neighbor.Key
		c.Neighbors = append(c.Neighbors, neighbor)
	}
	return nil
}

func (c *Config) readGlobal(global node, policies policies) (err error) {
	if c.AS = global.number("config/as", 0); c.AS == 0 {
		return errors.New("the local AS is missing: set global/config/as, or give --bgp-as")
	}
	if id := global.text("config/router-id"); id != "" {
		if c.RouterID, err = netip.ParseAddr(id); err != nil || c.RouterID.IsUnspecified() {
			return fmt.Errorf("router-id %s is not an IPv4 address other than 0.0.0.0", id)
		}
	}
	c.ListenPort = global.number("config/listen-port", port)
	c.LinkMode = cmp.Or(global.text("config/link-mode"), "DUAL")
	for _, text := range global.texts("outward/config/aggregates") {
		aggregate, err := parsePrefix(text)
		if err != nil {
			return fmt.Errorf("aggregate: %w", err)
		}
		c.Aggregates = append(c.Aggregates, aggregate)
	}
	inward := global.at("inward/config")
	c.Inward = Inward{
		Limit: int(inward.number("max-prefixes", 100)), DefaultRoute: inward.flag("default-route", false),
		Nearest: inward.text("exit") == "NEAREST",
	}
	if name := inward.text("prefix-set"); name != "" {
		c.Inward.Chosen, err = find(policies.prefixSets, "prefix set", name)
	}
	return err
}

func parsePrefix(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is not a prefix", text)
	}
	if prefix != prefix.Masked() {
		return prefix, fmt.Errorf("%v has host bits set; the network is %v", prefix, prefix.Masked())
	}
	return prefix, nil
}

func find[T any](defined map[string]T, kind, name string) (T, error) {
	value, ok := defined[name]
	if !ok {
		return value, fmt.Errorf("%s %q is not defined", kind, name)
	}
	return value, nil
}
