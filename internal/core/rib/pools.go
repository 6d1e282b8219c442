package rib

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// Pools are the networks from which nodes' addresses derive: the pool plus the
// node's id. Either may be absent.
type Pools struct{ IPv4, IPv6 netip.Prefix }

// DefaultPools returns the pools that serve unless others are configured.
func DefaultPools() Pools {
	return Pools{netip.MustParsePrefix("10.255.0.0/16"), netip.MustParsePrefix("fd77:6566:7400::/64")}
}

// Addresses returns a node's address in each pool that has room for its id.
func (p Pools) Addresses(id sdk.NodeID) []netip.Addr {
	var addresses []netip.Addr
	for _, pool := range p.list() {
		if uint64(id)>>hostBits(pool) != 0 {
			continue
		}
		bytes := pool.Addr().AsSlice()
		low := bytes[len(bytes)-4:]
		binary.BigEndian.PutUint32(low, binary.BigEndian.Uint32(low)|uint32(id))
		address, _ := netip.AddrFromSlice(bytes)
		addresses = append(addresses, address)
	}
	return addresses
}

// Prefixes returns a node's addresses as host routes.
func (p Pools) Prefixes(id sdk.NodeID) []netip.Prefix {
	var prefixes []netip.Prefix
	for _, address := range p.Addresses(id) {
		prefixes = append(prefixes, hostPrefix(address))
	}
	return prefixes
}

// Owner returns the node whose address this is.
func (p Pools) Owner(address netip.Addr) (sdk.NodeID, bool) {
	for _, pool := range p.list() {
		nodes := netip.PrefixFrom(pool.Addr(), address.BitLen()-hostBits(pool))
		if nodes.Contains(address) {
			bytes := address.As16()
			low := uint64(binary.BigEndian.Uint32(bytes[12:]))
			return sdk.NodeID(low & (1<<hostBits(pool) - 1)), true
		}
	}
	return 0, false
}

// Has reports whether a prefix is one of the pools.
func (p Pools) Has(prefix netip.Prefix) bool { return slices.Contains(p.list(), prefix) }

func (p Pools) list() []netip.Prefix {
	pools := make([]netip.Prefix, 0, 2)
	for _, pool := range [...]netip.Prefix{p.IPv4, p.IPv6} {
		if pool.IsValid() {
			pools = append(pools, pool.Masked())
		}
	}
	return pools
}

func hostBits(pool netip.Prefix) int { return min(pool.Addr().BitLen()-pool.Bits(), 32) }

func hostPrefix(address netip.Addr) netip.Prefix {
	return netip.PrefixFrom(address, address.BitLen())
}
