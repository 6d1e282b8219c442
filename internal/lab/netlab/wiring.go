//go:build linux

package netlab

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"

	"github.com/vishvananda/netlink"

	"github.com/weftnos/weft/internal/lab/topology"
)

// The lab names interfaces by what they are for. A daemon runs on the first two.
const (
	wiredStem = "eth"
	radioStem = "wlan"
	lanStem   = "lan"
)

// firstIndex starts the interface indexes that the lab chooses. The kernel
// reports a veth's lost carrier at once only if its peer has another index.
const firstIndex = 1000

// Port is a node's interface.
type Port struct {
	Node      *Node
	Name      string
	MAC       net.HardwareAddr
	Addresses []netip.Prefix
	// Cost is the link's in the topology, or 0.
	Cost uint32
	// airIndex is the far end of a radio, and 0 on a wire.
	airIndex int
}

// Link is a wire, or two radios that hear each other.
type Link struct {
	A, B  *Port
	Radio bool

	spec topology.Link
	cut  Cut
	// delivery holds the shares that arrive from A and from B.
	delivery [2]float64
}

func (l *Lab) wire() error {
	costs := l.Topology.Costs()
	for i, spec := range l.Topology.Links {
		a, b := l.Nodes[spec.A], l.Nodes[spec.B]
		link := &Link{spec: spec, delivery: [2]float64{1, 1}, Radio: l.isRadio(spec)}
		if l.options.Lossy {
			link.delivery = [2]float64{spec.DeliveryAB, spec.DeliveryBA}
		}
		var err error
		if link.Radio {
			err = cmp.Or(l.addRadio(a, spec), l.addRadio(b, spec))
			link.A, link.B = a.radio(), b.radio()
		} else {
			link.A, link.B = l.addPort(a, b, spec.EndA), l.addPort(b, a, spec.EndB)
			link.A.Cost, link.B.Cost = costs[i], costs[i]
			err = l.addWire(link)
		}
		if err != nil {
			return fmt.Errorf("link %s-%s: %w", a.Name, b.Name, err)
		}
		l.Links = append(l.Links, link)
	}
	for _, node := range l.Routers() {
		if l.Topology.Medium != topology.Radio {
			break
		}
		if err := cmp.Or(l.addRadio(node, topology.Link{}), l.relay(node.radio())); err != nil {
			return fmt.Errorf("node %s: %w", node.Name, err)
		}
	}
	return nil
}

// isRadio is false for a link to a host, or one with chosen names or addresses.
func (l *Lab) isRadio(spec topology.Link) bool {
	plain := func(node int, end topology.End) bool {
		return !l.Nodes[node].Host && end.Interface == "" && len(end.Addresses) == 0
	}
	return l.Topology.Medium == topology.Radio && plain(spec.A, spec.EndA) && plain(spec.B, spec.EndB)
}

func (l *Lab) addPort(node, peer *Node, end topology.End) *Port {
	stem := wiredStem
	if peer.Host && !node.Host {
		stem = lanStem
	}
	name := end.Interface
	for i := 0; name == ""; i++ {
		if candidate := stem + strconv.Itoa(i); !l.nameTaken(node, candidate) {
			name = candidate
		}
	}
	return node.newPort(name, end.Addresses)
}

func (l *Lab) nameTaken(node *Node, name string) bool {
	return node.Port(name) != nil || slices.ContainsFunc(l.Topology.Links, func(link topology.Link) bool {
		return link.A == node.index && link.EndA.Interface == name || link.B == node.index && link.EndB.Interface == name
	})
}

func (n *Node) newPort(name string, addresses []netip.Prefix) *Port {
	number, ordinal := len(n.Ports), n.index+1
	mac := net.HardwareAddr{0x02, 0x77, byte(number >> 8), byte(number), byte(ordinal >> 8), byte(ordinal)}
	port := &Port{Node: n, Name: name, MAC: mac, Addresses: addresses}
	n.Ports = append(n.Ports, port)
	return port
}

// Port returns the node's interface of this name, or nil.
func (n *Node) Port(name string) *Port {
	if i := slices.IndexFunc(n.Ports, func(port *Port) bool { return port.Name == name }); i >= 0 {
		return n.Ports[i]
	}
	return nil
}

func (n *Node) radio() *Port { return n.Port(radioStem + "0") }

// addVeth joins a new interface in ns, whose index it returns, to a port.
func (l *Lab) addVeth(ns *namespace, near netlink.LinkAttrs, far *Port) (int, error) {
	l.lastIndex++
	near.Index, near.TxQLen = l.lastIndex, -1
	veth := &netlink.Veth{
		LinkAttrs: near, PeerName: far.Name, PeerHardwareAddr: far.MAC, PeerNamespace: netlink.NsFd(far.Node.ns.file.Fd()),
	}
	if err := ns.netlink.LinkAdd(veth); err != nil {
		return 0, fmt.Errorf("making the veth pair %s and %s: %w", near.Name, far.Name, err)
	}
	return near.Index, nil
}

func (l *Lab) addWire(link *Link) error {
	near := netlink.LinkAttrs{Name: link.A.Name, HardwareAddr: link.A.MAC, MTU: link.spec.MTU}
	if _, err := l.addVeth(link.A.Node.ns, near, link.B); err != nil {
		return err
	}
	if err := cmp.Or(l.raise(link.A, link.spec.Rate), l.raise(link.B, link.spec.Rate)); err != nil {
		return err
	}
	if link.delivery == [2]float64{1, 1} && link.cut != Silent {
		return nil
	}
	return l.applyLoss(link)
}

// addRadio gives a node its radio, unless it has one.
func (l *Lab) addRadio(node *Node, spec topology.Link) (err error) {
	if node.radio() != nil {
		return nil
	}
	if l.air == nil {
		if l.air, err = newNamespace(map[string]string{"net.ipv6.conf.default.disable_ipv6": "1"}); err != nil {
			return err
		}
	}
	port := node.newPort(radioStem+"0", nil)
	near := netlink.LinkAttrs{Name: airName(port), MTU: spec.MTU, Flags: net.FlagUp}
	if port.airIndex, err = l.addVeth(l.air, near, port); err != nil {
		return err
	}
	return l.raise(port, spec.Rate)
}

func airName(radio *Port) string { return "air" + strconv.Itoa(radio.Node.index) }

func (l *Lab) raise(port *Port, rate uint64) error {
	for _, address := range port.Addresses {
		if err := port.Node.AddAddress(port.Name, address); err != nil {
			return err
		}
	}
	if l.options.Shaped && rate > 0 {
		if err := port.Limit(rate); err != nil {
			return err
		}
	}
	return port.Node.ns.setUp(port.Name, true)
}

// Limit holds what the port sends to a rate in bits per second, behind a queue
// of about 50 ms.
func (p *Port) Limit(rate uint64) error {
	const leastBurst = 4 << 10
	link, err := p.Node.Netlink().LinkByName(p.Name)
	if err != nil {
		return err
	}
	bytesPerSecond := max(rate/8, 1)
	burst := uint32(min(max(leastBurst, bytesPerSecond/250), 1<<24))
	err = p.Node.Netlink().QdiscReplace(&netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Handle: netlink.MakeHandle(1, 0), Parent: netlink.HANDLE_ROOT},
		Rate:       bytesPerSecond,
		Buffer:     netlink.Xmittime(bytesPerSecond, burst),
		Limit:      burst + uint32(min(bytesPerSecond/20, 1<<28)),
	})
	if err != nil {
		return fmt.Errorf("a rate on %s needs the tbf queue: %w", p.Name, err)
	}
	return nil
}
