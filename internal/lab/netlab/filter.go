//go:build linux

package netlab

import (
	"encoding/binary"
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// filter holds a namespace's nftables rules. Its connection stays open, since
// closing one waits for the kernel and would delay the other end of a cut.
type filter struct{ conn *nftables.Conn }

var labTable = &nftables.Table{Family: nftables.TableFamilyNetdev, Name: "weftlab"}

type rule []expr.Any

// setRules replaces, in one step, the rules on one hook of an interface.
func (ns *namespace) setRules(device string, hook *nftables.ChainHook, rules []rule) error {
	f := &ns.filter
	if f.conn == nil {
		// The library's own way into a namespace returns to the machine's,
		// which a user namespace may not.
		err := ns.do(func() (err error) {
			f.conn, err = nftables.New(nftables.AsLasting())
			return err
		})
		if err != nil {
			return fmt.Errorf("nftables: %w", err)
		}
	}
	chain := f.conn.AddChain(&nftables.Chain{
		Table: f.conn.AddTable(labTable), Name: device, Device: device,
		Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: nftables.ChainPriorityFilter,
	})
	f.conn.FlushChain(chain)
	for _, r := range rules {
		f.conn.AddRule(&nftables.Rule{Table: labTable, Chain: chain, Exprs: r})
	}
	if err := f.conn.Flush(); err != nil {
		return fmt.Errorf("radios, loss and silent cuts need nftables with the netdev family (Linux 5.16): %w", err)
	}
	return nil
}

func (f *filter) close() {
	if f.conn != nil {
		_ = f.conn.CloseLasting()
	}
}

const chanceScale = 1_000_000

// withChance makes a rule apply to a random share of packets.
func withChance(share float64, action rule) rule {
	if share >= 1 {
		return action
	}
	return append(rule{
		&expr.Numgen{Register: 1, Type: unix.NFT_NG_RANDOM, Modulus: chanceScale},
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
		&expr.Cmp{Register: 1, Op: expr.CmpOpLt, Data: binary.BigEndian.AppendUint32(nil, uint32(share*chanceScale))},
	}, action...)
}

func drop() rule { return rule{&expr.Verdict{Kind: expr.VerdictDrop}} }

func copyTo(index int) rule {
	return rule{
		&expr.Immediate{Register: 1, Data: binary.NativeEndian.AppendUint32(nil, uint32(index))},
		&expr.Dup{RegDev: 1, IsRegDevSet: true},
	}
}
