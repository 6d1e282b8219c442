// Package settings reads the core's own configuration into plain values, and
// checks what YANG cannot. It runs on any system, so files can be checked offline.
package settings

import (
	"fmt"
	"maps"
	"net/netip"
	"path"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/auth"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/yang/bindings"
)

// modules are those that have bindings.
var modules = []string{"weft-routing", "weft-interfaces", "weft-system", "weft-bfd", "weft-keychains", "weft-network-instances"}

// Settings are one configuration of the core.
type Settings struct {
	Node     sdk.NodeID
	Pools    rib.Pools
	Hostname string
	Protocol string
	Prefixes []netip.Prefix
	Drain    bool
	Grace    time.Duration
	Probes   time.Duration
	Static   []Static
	Markings []Marking
	Plugins  map[string]*bindings.Routing_Plugin
	Auth     auth.Config

	root *bindings.Root
}

// Hook returns the check of the core's configuration.
func Hook() config.Hook {
	return config.Hook{Name: "core", Validate: func(next *config.Config) error {
		_, err := Read(next)
		return err
	}}
}

// Read decodes and checks a configuration.
func Read(c *config.Config) (*Settings, error) {
	root := &bindings.Root{}
	if err := bindings.Unmarshal(c.ModulesJSON(modules...), root); err != nil {
		return nil, fmt.Errorf("decoding the core's configuration: %w", err)
	}
	routing := root.GetOrCreateRouting()
	s := &Settings{
		Node:     sdk.NodeID(routing.GetNodeId()),
		Hostname: root.GetSystem().GetHostname(),
		Protocol: routing.GetProtocol(),
		Drain:    routing.GetDrain(),
		Grace:    time.Duration(routing.GetGraceTime()) * time.Second,
		Probes:   time.Duration(routing.GetProbeInterval()) * time.Millisecond,
		Plugins:  routing.Plugin,
		root:     root,
	}
	for _, read := range []func() error{s.readAddresses, s.checkGlobs, s.readStatic, s.readMarkings, s.readKeys} {
		if err := read(); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Settings) readAddresses() (err error) {
	routing := s.root.Routing
	if s.Pools.IPv4, err = parsePrefix("/routing/config/ipv4-pool", routing.GetIpv4Pool()); err != nil {
		return err
	}
	if s.Pools.IPv6, err = parsePrefix("/routing/config/ipv6-pool", routing.GetIpv6Pool()); err != nil {
		return err
	}
	if len(s.Pools.Addresses(s.Node)) == 0 {
		return refuse("/routing/config/node-id", "%d fits neither %v nor %v", s.Node, s.Pools.IPv4, s.Pools.IPv6)
	}
	s.Prefixes = make([]netip.Prefix, len(routing.Prefixes))
	for i, text := range routing.Prefixes {
		if s.Prefixes[i], err = parsePrefix("/routing/config/prefixes", text); err != nil {
			return err
		}
	}
	routing.Prefixes = nil
	return nil
}

func parsePrefix(at, text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, refuse(at, "%q is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", text)
	}
	if err := rib.CheckPrefix(prefix); err != nil {
		return prefix, refuse(at, "%v", err)
	}
	return prefix, nil
}

func checkGlob(at, glob string) error {
	if _, err := path.Match(glob, ""); err != nil {
		return refuse(at, "%q is not a name, or a glob such as eth* or wlan[0-3]", glob)
	}
	return nil
}

func refuse(at, format string, args ...any) error {
	return &schema.Error{Path: at, Cause: fmt.Sprintf(format, args...)}
}

func sortedNames[V any](entries map[string]V) []string { return slices.Sorted(maps.Keys(entries)) }

// Differ reports whether two configurations may give different settings.
func Differ(a, b *config.Config) bool {
	return a.Differs(b, "/routing", "/interfaces", "/system", "/bfd", "/keychains",
		"/network-instances/network-instance/protocols/protocol/static-routes")
}
