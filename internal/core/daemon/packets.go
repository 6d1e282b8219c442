package daemon

import (
	"errors"
	"time"

	"github.com/weftnos/weft/internal/core/auth"
	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/sense"
	"github.com/weftnos/weft/plugins/sdk"
)

func (d *Daemon) listenForCore() (err error) {
	d.do(func(time.Duration) { err = errors.Join(d.listen(sense.Port), d.listen(directory.Port)) })
	return err
}

func (d *Daemon) listen(port uint16) error {
	if d.sockets[port] != nil {
		return nil
	}
	socket, err := link.Listen(port)
	if err != nil {
		return err
	}
	d.sockets[port] = socket
	go socket.Run(func(packet link.Packet) {
		d.do(func(now time.Duration) { d.receive(now, port, packet) })
	})
	return nil
}

func (d *Daemon) closeSocket(port uint16) {
	if socket := d.sockets[port]; socket != nil && port != sense.Port && port != directory.Port {
		delete(d.sockets, port)
		// Its reader may be waiting for the lock.
		d.afterwards = append(d.afterwards, func() { _ = socket.Close() })
	}
}

func (d *Daemon) receive(now time.Duration, port uint16, packet link.Packet) {
	i := d.interfaces[packet.From.Interface]
	if i == nil || !i.active {
		return
	}
	sealed := auth.Packet{Interface: i.Index, Port: port, Source: packet.From.Addr, Payload: packet.Payload}
	if !packet.To.IsMulticast() {
		sealed.Destination = packet.To
	}
	accepted, replies := d.auth.Open(time.Now(), sealed, i.LinkLocal)
	for _, reply := range replies {
		d.transmit(reply, reply.Payload)
	}
	for _, p := range accepted {
		from := sdk.Neighbor{Interface: p.Interface, Addr: p.Source}
		d.router.Receive(now, p.Port, sdk.Packet{From: from, Payload: p.Payload, Multicast: !p.Destination.IsValid()})
	}
}

func (d driver) Send(port uint16, to sdk.Neighbor, payload []byte) {
	if i := d.interfaces[to.Interface]; i != nil && i.active {
		packet := auth.Packet{Interface: i.Index, Port: port, Source: i.LinkLocal, Destination: to.Addr, Payload: payload}
		d.transmit(packet, d.auth.Seal(time.Now(), packet))
	}
}

func (d *Daemon) transmit(packet auth.Packet, datagram []byte) {
	if socket := d.sockets[packet.Port]; socket != nil {
		// The socket counts failures, which are usual on a link that is going down.
		_ = socket.Send(packet.Source, sdk.Neighbor{Interface: packet.Interface, Addr: packet.Destination}, datagram)
	}
}
