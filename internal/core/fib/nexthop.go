package fib

import (
	"encoding/binary"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

// From linux/nexthop.h and linux/rtnetlink.h.
const (
	dumpBuckets = unix.RTM_GETNEXTHOPBUCKET

	nhaResilientGroup  = 12
	nhaResilientBucket = 13

	groupTypeResilient = 1
	resilientBuckets   = 1
	resilientIdleTimer = 2
	bucketIdleTime     = 2

	sizeofNexthopHeader = 8
	sizeofGroupMember   = 8
)

// nexthop is a kernel nexthop object: a hop, or with members a group.
type nexthop struct {
	id      uint32
	ours    bool
	hop     hopKey
	members []uint32
}

func dumpNexthops(conn *nl.Conn) (map[uint32]nexthop, error) {
	found := map[uint32]nexthop{}
	request := nl.NewRequest(unix.RTM_GETNEXTHOP, unix.NLM_F_DUMP, make([]byte, sizeofNexthopHeader))
	err := conn.Query(request, func(m nl.Message) {
		n := parseNexthop(m.Body)
		found[n.id] = n
	})
	if err != nil {
		return nil, fmt.Errorf("listing nexthop objects (needs Linux 5.13): %w", err)
	}
	return found, nil
}

// requireResilience fails on a kernel that has nexthops but not resilient groups.
// A node that ran there would attract traffic that it has no routes for.
func requireResilience(conn *nl.Conn, dump uint16) error {
	request := nl.NewRequest(dump, unix.NLM_F_DUMP, make([]byte, sizeofNexthopHeader))
	if err := conn.Query(request, func(nl.Message) {}); err != nil {
		return fmt.Errorf("resilient nexthop groups need Linux 5.13: %w", err)
	}
	return nil
}

func parseNexthop(body nl.Value) nexthop {
	n := nexthop{ours: body.From(2).Uint8() == Protocol}
	n.hop.ipv4 = body.Uint8() == unix.AF_INET
	for attr, value := range body.From(sizeofNexthopHeader).Attributes() {
		switch attr {
		case unix.NHA_ID:
			n.id = value.Uint32()
		case unix.NHA_OIF:
			n.hop.Interface = value.Uint32()
		case unix.NHA_GATEWAY:
			n.hop.Addr = value.Addr()
		case unix.NHA_ENCAP:
			n.hop.Plane, n.hop.Remark = parseRemark(value)
		case unix.NHA_GROUP:
			for ; len(value) > 0; value = value.From(sizeofGroupMember) {
				n.members = append(n.members, value.Uint32())
			}
		}
	}
	return n
}

func hopRequest(id uint32, hop hopKey) *nl.Batch {
	header := [sizeofNexthopHeader]byte{0: unix.AF_INET6, 2: Protocol}
	if hop.ipv4 {
		header[0] = unix.AF_INET
	}
	if hop.Addr.IsValid() && !isUnnumbered(hop.Hop) {
		// The RIB has resolved the gateway, so the kernel need not.
		binary.NativeEndian.PutUint32(header[4:], unix.RTNH_F_ONLINK)
	}
	request := nl.NewRequest(unix.RTM_NEWNEXTHOP, unix.NLM_F_CREATE|unix.NLM_F_EXCL, header[:])
	request.Uint32(unix.NHA_ID, id)
	request.Uint32(unix.NHA_OIF, hop.Interface)
	if hop.Addr.IsValid() {
		request.Addr(unix.NHA_GATEWAY, hop.Addr)
	}
	return request
}

// groupRequest gives each member more weight than all after it together, so
// the only bucket belongs to the first, whichever of them are left.
func groupRequest(id uint32, members []uint32, flags uint16) *nl.Batch {
	var encoded []byte
	for i, member := range members {
		weight := 1 << (len(members) - 1 - i)
		encoded = binary.NativeEndian.AppendUint32(encoded, member)
		encoded = append(encoded, uint8(weight-1), 0, 0, 0)
	}
	header := [sizeofNexthopHeader]byte{2: Protocol}
	request := nl.NewRequest(unix.RTM_NEWNEXTHOP, flags, header[:])
	request.Uint32(unix.NHA_ID, id)
	request.Bytes(unix.NHA_GROUP, encoded)
	request.Uint16(unix.NHA_GROUP_TYPE, groupTypeResilient)
	request.Nest(nhaResilientGroup, func() {
		request.Uint16(resilientBuckets, 1)
		request.Uint32(resilientIdleTimer, 0)
	})
	return request
}

// deleteNexthop has no result: the object may well be gone already.
func deleteNexthop(conn *nl.Conn, id uint32) {
	request := nl.NewRequest(unix.RTM_DELNEXTHOP, 0, make([]byte, sizeofNexthopHeader))
	request.Uint32(unix.NHA_ID, id)
	_ = conn.Do(request)
}

// isUnnumbered reports whether a hop's link may have no address to send from.
func isUnnumbered(hop forwarding.Hop) bool {
	return hop.Addr.Is6() && hop.Addr.IsLinkLocalUnicast()
}
