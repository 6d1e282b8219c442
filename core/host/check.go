package host

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxNextHops = 64
	maxSaved    = 1 << 20
	maxLocator  = 64
	maxDSCP     = 63
)

// checkEffect refuses what is wrong whatever the router's state may be.
func checkEffect(effect sdk.Effect) error {
	var err error
	switch effect := effect.(type) {
	case sdk.SetPath:
		err = checkNextHops(effect.NextHops)
	case sdk.SetRoutes:
		err = cmp.Or(checkPrefixes(effect.Prefixes...), checkNextHops(effect.NextHops))
	case sdk.WithdrawRoutes:
		err = checkPrefixes(effect.Prefixes...)
	case sdk.Announce:
		err = checkPrefixes(effect.Prefix)
	case sdk.Retract:
		err = checkPrefixes(effect.Prefix)
	case sdk.SetPlanes:
		for _, plane := range effect.Planes {
			err = cmp.Or(err, atMost(int(plane.DSCP), maxDSCP, "as a DSCP"))
		}
	case sdk.Save:
		err = atMost(len(effect.Data), maxSaved, "bytes")
	case sdk.PublishLocator:
		err = atMost(len(effect.Value), maxLocator, "bytes")
	}
	if err != nil {
		return fmt.Errorf("%T: %w", effect, err)
	}
	return nil
}

func checkPrefixes(prefixes ...netip.Prefix) error {
	for _, prefix := range prefixes {
		if !prefix.IsValid() {
			return errors.New("a prefix is empty")
		}
		if prefix != prefix.Masked() {
			return fmt.Errorf("%v has bits set beyond its length", prefix)
		}
	}
	return nil
}

func checkNextHops(hops []sdk.NextHop) error {
	for _, hop := range hops {
		if hop.Addr.IsMulticast() {
			return fmt.Errorf("next hop %v is a multicast address", hop.Addr)
		}
		if !hop.Addr.IsValid() && hop.Interface == 0 {
			return errors.New("a next hop has neither an address nor an interface")
		}
	}
	return atMost(len(hops), maxNextHops, "next hops")
}

func atMost(value, limit int, what string) error {
	if value > limit {
		return fmt.Errorf("%d %s, when the most is %d", value, what, limit)
	}
	return nil
}
