package ethernet

import (
	"fmt"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/bridge"
	"github.com/weftnos/weft/plugins/dsdv/internal/model"
	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/sdk"
)

const standardMTU = 1500

// etherTypesInUse would have the kernel take our frames for its own.
var etherTypesInUse = map[uint16]string{
	0x0800: "IPv4", 0x0806: "ARP", 0x8100: "VLAN tags", 0x86DD: "IPv6", 0x88A8: "VLAN tags",
}

// Config is the data plane's part of /dsdv/config. An MTU of 0 follows the links.
type Config struct {
	// Interface is empty when the data plane is off.
	Interface string
	bridge.Config
}

// ParseConfig checks a whole configuration, and returns the data plane's part.
func ParseConfig(data []byte) (Config, error) {
	leaves, err := model.Decode(data)
	if err != nil {
		return Config{}, err
	}
	if _, err := routing.ConfigOf(leaves); err != nil {
		return Config{}, err
	}
	if owner, taken := etherTypesInUse[leaves.GetEtherType()]; taken {
		return Config{}, fmt.Errorf("/dsdv/config/ether-type: %d belongs to %s; use a free one, such as 34997 or 34998",
			leaves.GetEtherType(), owner)
	}
	return Config{
		Interface: leaves.GetEthernetInterface(),
		Config: bridge.Config{
			EtherType: leaves.GetEtherType(),
			HopLimit:  leaves.GetHopLimit(),
			Aging:     time.Duration(leaves.GetHostAgingTime()) * time.Millisecond,
			MTU:       int(leaves.GetEthernetMtu()),
			ClampMSS:  leaves.GetClampMss(),
		},
	}, nil
}

// forLinks settles the MTU. Left to the links, it never passes what hosts expect.
func (c Config) forLinks(links map[uint32]sdk.Interface) bridge.Config {
	settled := c.Config
	if settled.MTU != 0 {
		return settled
	}
	settled.MTU = standardMTU
	if len(links) == 0 {
		settled.MTU -= bridge.Overhead
	}
	for _, link := range links {
		settled.MTU = min(settled.MTU, link.MTU-bridge.Overhead)
	}
	return settled
}
