package fib

import (
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

// pinNeighbor has the kernel resolve a gateway now and never discard the
// result, so that a backup's first packet does not wait for neighbour
// discovery. It is only a head start, so failure is not reported.
func pinNeighbor(conn *nl.Conn, who sdk.Neighbor, pin bool) {
	if !who.Addr.IsValid() {
		return
	}
	const stateOffset, flagsOffset = 8, 10 // in struct ndmsg
	header := nl.IndexHeader(unix.SizeofNdMsg, nl.Family(who.Addr), who.Interface)
	request := nl.NewRequest(unix.RTM_GETNEIGH, 0, header)
	request.Addr(unix.NDA_DST, who.Addr)
	static, pinned := false, false
	_ = conn.Query(request, func(m nl.Message) {
		static = m.Body.From(stateOffset).Uint16()&(unix.NUD_PERMANENT|unix.NUD_NOARP) != 0
		pinned = m.Body.From(flagsOffset).Uint8()&unix.NTF_EXT_LEARNED != 0
	})
	if static || (!pin && !pinned) {
		return
	}
	header[flagsOffset] = unix.NTF_USE
	if pin {
		header[flagsOffset] |= unix.NTF_EXT_LEARNED
	}
	request = nl.NewRequest(unix.RTM_NEWNEIGH, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, header)
	request.Addr(unix.NDA_DST, who.Addr)
	_ = conn.Do(request)
}
