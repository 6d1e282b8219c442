package fib

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

// From linux/lwtunnel.h.
const (
	lwtTransmit    = 3
	lwtProgramFD   = 1
	lwtProgramName = 2
)

// remarkName is all that the kernel tells of a nexthop's program, so it
// carries the DSCP for a later daemon to read.
const remarkName = "weft-dscp-%d"

// remarker is a BPF program that sets the DSCP of packets leaving by a nexthop.
type remarker struct {
	program *ebpf.Program
	err     error
}

type remarkers map[forwarding.PlaneID]remarker

func (s remarkers) load(plane forwarding.PlaneID) remarker {
	r, known := s[plane]
	if known {
		return r
	}
	r.program, r.err = ebpf.NewProgram(&ebpf.ProgramSpec{
		Name:         "weft_remark",
		Type:         ebpf.LWTXmit,
		Instructions: remarkInstructions(int32(plane)),
	})
	if errors.Is(r.err, unix.EPERM) {
		r.err = errors.New("re-marking backups are left out: BPF needs CAP_BPF and CAP_NET_ADMIN outside a user namespace")
	} else if r.err != nil {
		r.err = fmt.Errorf("re-marking backups are left out: BPF needs CONFIG_LWTUNNEL_BPF: %w", r.err)
	}
	s[plane] = r
	return r
}

// attach adds the plane's program to a request for a nexthop.
func (s remarkers) attach(request *nl.Batch, plane forwarding.PlaneID) error {
	r := s.load(plane)
	if r.err != nil {
		return r.err
	}
	request.Uint16(unix.NHA_ENCAP_TYPE, unix.LWTUNNEL_ENCAP_BPF)
	request.Nest(unix.NHA_ENCAP, func() {
		request.Nest(lwtTransmit, func() {
			request.Uint32(lwtProgramFD, uint32(r.program.FD()))
			request.Text(lwtProgramName, fmt.Sprintf(remarkName, plane))
		})
	})
	return nil
}

func (s remarkers) close() {
	for _, r := range s {
		r.program.Close()
	}
}

func parseRemark(encap nl.Value) (plane forwarding.PlaneID, ok bool) {
	_, err := fmt.Sscanf(encap.Find(lwtTransmit).Find(lwtProgramName).Text(), remarkName, &plane)
	return plane, err == nil && plane <= maxPlane
}

// remarkInstructions rewrites the first two bytes of an IP header, which hold
// the DSCP in both versions, and keeps the ECN bits.
func remarkInstructions(dscp int32) asm.Instructions {
	const (
		packet, before = asm.R6, asm.R7
		word           = -8 // The two bytes' place on the stack.
		checksumOffset = 10
	)
	copyWord := func(helper asm.BuiltinFunc) asm.Instructions {
		return asm.Instructions{
			asm.Mov.Reg(asm.R1, packet),
			asm.Mov.Imm(asm.R2, 0),
			asm.Mov.Reg(asm.R3, asm.RFP),
			asm.Add.Imm(asm.R3, word),
			asm.Mov.Imm(asm.R4, 2),
			asm.Mov.Imm(asm.R5, 0),
			helper.Call(),
			asm.JNE.Imm(asm.R0, 0, "done"),
		}
	}
	setBits := func(offset int16, keep, set int32) asm.Instructions {
		return asm.Instructions{
			asm.LoadMem(asm.R1, asm.RFP, word+offset, asm.Byte),
			asm.And.Imm(asm.R1, keep),
			asm.Or.Imm(asm.R1, set),
			asm.StoreMem(asm.RFP, word+offset, asm.R1, asm.Byte),
		}
	}
	ipv4 := slices.Concat(setBits(1, 0x03, dscp<<2), copyWord(asm.FnSkbStoreBytes), asm.Instructions{
		asm.Mov.Reg(asm.R1, packet),
		asm.Mov.Imm(asm.R2, checksumOffset),
		asm.Mov.Reg(asm.R3, before),
		asm.LoadMem(asm.R4, asm.RFP, word, asm.Half),
		asm.Mov.Imm(asm.R5, 2),
		asm.FnL3CsumReplace.Call(),
		asm.Ja.Label("done"),
	})
	ipv6 := slices.Concat(setBits(0, 0xf0, dscp>>2), setBits(1, 0x3f, dscp&3<<6), copyWord(asm.FnSkbStoreBytes))
	ipv6[0] = ipv6[0].WithSymbol("ipv6")
	return slices.Concat(
		asm.Instructions{asm.Mov.Reg(packet, asm.R1)},
		copyWord(asm.FnSkbLoadBytes),
		asm.Instructions{
			asm.LoadMem(before, asm.RFP, word, asm.Half),
			asm.LoadMem(asm.R1, asm.RFP, word, asm.Byte),
			asm.RSh.Imm(asm.R1, 4),
			asm.JEq.Imm(asm.R1, 6, "ipv6"),
		},
		ipv4,
		ipv6,
		asm.Instructions{asm.Mov.Imm(asm.R0, unix.BPF_OK).WithSymbol("done"), asm.Return()},
	)
}
