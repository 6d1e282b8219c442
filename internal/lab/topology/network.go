package topology

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
)

func parseNodeID(text string) (uint32, error) {
	id, err := parseWhole(text, 1, math.MaxUint32)
	return uint32(id), err
}

// minMTU is the least that IPv6 allows.
const minMTU = 1280

func parseMTU(text string) (int, error) {
	mtu, err := parseWhole(text, minMTU, math.MaxUint16)
	return int(mtu), err
}

var interfaceName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,14}$`)

func parseInterfaceName(text string) (string, error) {
	if text != "" && !interfaceName.MatchString(text) {
		return "", fmt.Errorf("%q is not an interface name: up to 15 letters, digits, '_', '.' and '-'", text)
	}
	if text == "lo" {
		return "", errors.New("lo is the loopback interface")
	}
	return text, nil
}

func parseAddress(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return addr, fmt.Errorf("%q is not an IP address", text)
	}
	return addr, nil
}

func parseAddressWithLength(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is not an address with a length, such as 192.0.2.0/24", text)
	}
	return prefix, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	prefix, err := parseAddressWithLength(text)
	if err == nil && prefix != prefix.Masked() {
		err = fmt.Errorf("%q has bits set past its length: the network is %s", text, prefix.Masked())
	}
	return prefix, err
}
