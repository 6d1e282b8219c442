package fib

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/internal/core/link"
)

// Probes lists what this package needs.
func Probes() []link.Probe {
	return []link.Probe{
		{Name: "resilient nexthop groups", Without: "no route can be installed", Required: true, Try: withConn(func(conn *nl.Conn) error {
			hop := hopKey{ipv4: true}
			hop.Interface = loopbackIndex
			return errors.Join(conn.Do(hopRequest(1, hop)), conn.Do(groupRequest(2, []uint32{1}, unix.NLM_F_CREATE)))
		})},
		{Name: "DSCP rules", Without: "planes can use only DSCP 1 to 7", Try: withConn(probeDSCPRules)},
		{Name: "BPF re-marking", Without: "backups that change plane are left out", Try: func() error {
			programs := remarkers{}
			defer programs.close()
			return programs.load(1).err
		}},
		{Name: "nftables marking", Without: "traffic cannot be marked for a plane", Try: func() error {
			m := marker{marks: []Mark{{Destination: netip.MustParsePrefix("192.0.2.0/24"), Plane: forwarding.Default + 1}}}
			return m.write()
		}},
	}
}

func withConn(try func(*nl.Conn) error) func() error {
	return func() error {
		conn, err := nl.Dial()
		if err != nil {
			return err
		}
		defer conn.Close()
		return try(conn)
	}
}
