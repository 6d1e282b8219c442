package codec

import (
	"fmt"
	"net/netip"
	"reflect"

	"github.com/weftnos/weft/plugins/sdk"
)

// addresses holds the converters of the types that travel as bytes.
var addresses = map[reflect.Type]converter{
	reflect.TypeFor[netip.Addr]():   asBytes(formatAddr, parseAddr),
	reflect.TypeFor[netip.Prefix](): asBytes(formatPrefix, parsePrefix),
	reflect.TypeFor[sdk.MAC]():      asBytes(func(mac sdk.MAC) []byte { return mac[:] }, parseMAC),
}

func asBytes[T any](format func(T) []byte, parse func([]byte) (T, bool)) converter {
	return converter{
		encode: func(from, to reflect.Value) {
			value, _ := reflect.TypeAssert[T](from)
			to.SetBytes(format(value))
		},
		decode: func(from, to reflect.Value) error {
			if from.Len() == 0 {
				return nil
			}
			value, ok := parse(from.Bytes())
			if !ok {
				return fmt.Errorf("%.20x is not a valid %T", from.Bytes(), value)
			}
			*to.Addr().Interface().(*T) = value
			return nil
		},
	}
}

// formatAddr puts a zone after the sixteen bytes.
func formatAddr(addr netip.Addr) []byte { return append(addr.AsSlice(), addr.Zone()...) }

func parseAddr(data []byte) (addr netip.Addr, ok bool) {
	err := addr.UnmarshalBinary(data)
	return addr, err == nil && (addr.Zone() == "" || addr.IsLinkLocalUnicast())
}

func formatPrefix(prefix netip.Prefix) []byte {
	if !prefix.IsValid() {
		return nil
	}
	data, _ := prefix.MarshalBinary() // It cannot fail.
	return data
}

func parsePrefix(data []byte) (netip.Prefix, bool) {
	last := len(data) - 1
	addr, _ := netip.AddrFromSlice(data[:last])
	prefix := netip.PrefixFrom(addr, int(data[last]))
	return prefix, prefix.IsValid()
}

func parseMAC(data []byte) (mac sdk.MAC, ok bool) {
	copy(mac[:], data)
	return mac, len(data) == len(mac)
}
