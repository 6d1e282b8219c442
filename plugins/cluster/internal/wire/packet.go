// Package wire encodes the messages of cluster routing. The paper gives their
// fields and no format, so the format is Weft's own.
package wire

import (
	"errors"
	"fmt"

	"github.com/weftnos/weft/plugins/internal/compact"
)

// Version is the first byte of every packet.
const Version = 1

// Packet holds at most one message of each kind.
type Packet struct {
	Hello    *Hello
	Local    *LocalTopology
	Topology *ClusterTopology
	Request  *Request
	Reply    *Reply
	Error    *RouteError
	Notice   *Notice
}

// Encode returns the packet's bytes.
func (p Packet) Encode() []byte { return compact.Encode(p.layout) }

// Decode reads a packet.
func Decode(data []byte) (Packet, error) {
	var p Packet
	if err := compact.Decode(data, p.layout); err != nil {
		return Packet{}, err
	}
	if p == (Packet{}) {
		return p, errors.New("the packet holds no message")
	}
	return p, nil
}

func (p *Packet) layout(c *compact.Coder) {
	version := uint8(Version)
	if compact.Number(c, &version); version != Version {
		c.Fail(fmt.Errorf("version %d is not %d", version, Version))
	}
	hello, local, topology := p.Hello != nil, p.Local != nil, p.Topology != nil
	request, reply, routeError, notice := p.Request != nil, p.Reply != nil, p.Error != nil, p.Notice != nil
	compact.Flags(c, &hello, &local, &topology, &request, &reply, &routeError, &notice)
	compact.Part(c, hello, &p.Hello, (*Hello).layout)
	compact.Part(c, local, &p.Local, func(l *LocalTopology, c *compact.Coder) { l.layout(c, p.Hello) })
	compact.Part(c, topology, &p.Topology, (*ClusterTopology).layout)
	compact.Part(c, request, &p.Request, (*Request).layout)
	compact.Part(c, reply, &p.Reply, (*Reply).layout)
	compact.Part(c, routeError, &p.Error, (*RouteError).layout)
	compact.Part(c, notice, &p.Notice, (*Notice).layout)
}

// choice codes an enumeration whose values run from 0 to last.
func choice[T ~uint8](c *compact.Coder, what string, field *T, last T) {
	if compact.Number(c, field); *field > last {
		c.Fail(fmt.Errorf("there is no %s %d", what, uint8(*field)))
	}
}
