package ethernet

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// SendFrame is the action that has a host behind a simulated node send a frame.
const SendFrame = "send-frame"

// frameMark starts a packet that holds a data frame. No advertisement has a
// header length of 0.
const frameMark = 0

// Simulated is the protocol without devices. Its data frames cross the links
// inside control packets, so a simulator's media delay and lose them too.
type Simulated struct {
	*Node
	// addresses finds the neighbour that a frame is for.
	addresses map[sdk.MAC]sdk.Neighbor
	out       *sdk.Effects
}

// NewSimulated returns an instance that awaits [sdk.Start].
func NewSimulated() *Simulated {
	s := &Simulated{addresses: map[sdk.MAC]sdk.Neighbor{}}
	s.Node = NewNode(s)
	return s
}

// Handle implements [sdk.Protocol].
func (s *Simulated) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	s.out = out
	switch event := event.(type) {
	case sdk.Packet:
		if s.takeFrame(now, event) {
			return
		}
	case sdk.Action:
		result := sdk.ActionResult{ID: event.ID, Output: []byte("{}")}
		if err := s.act(now, event); err != nil {
			result.Error = err.Error()
		}
		out.Add(result)
	}
	had := s.Bridge != nil
	s.Node.Handle(now, event, out)
	if !had && s.Bridge != nil {
		s.Bridge.Open(now)
	}
}

func (s *Simulated) takeFrame(now time.Duration, packet sdk.Packet) bool {
	if s.Bridge == nil {
		return false
	}
	if len(packet.Payload) > 0 && packet.Payload[0] == frameMark {
		s.Bridge.FromLink(now, packet.From.Interface, packet.Payload[1:])
		return true
	}
	if message, err := wire.ParseAdvertisement(packet.Payload); err == nil {
		s.addresses[message.Link] = packet.From
	}
	return false
}

func (s *Simulated) act(now time.Duration, action sdk.Action) error {
	if action.Name != SendFrame {
		return fmt.Errorf("no action %q; there is %s", action.Name, SendFrame)
	}
	if s.Bridge == nil {
		return errors.New("/dsdv/config/ethernet-interface is not set")
	}
	var input struct{ Source, Destination string }
	if err := sdk.ReadInput(action.Input, &input); err != nil {
		return err
	}
	const shortestFrame = 60
	frame := make([]byte, 0, shortestFrame)
	for _, text := range []string{input.Destination, input.Source} {
		mac, err := net.ParseMAC(text)
		if err != nil || len(mac) != len(sdk.MAC{}) {
			return fmt.Errorf("source and destination are addresses such as 02:00:00:00:00:01, not %q", text)
		}
		frame = append(frame, mac...)
	}
	s.Bridge.FromLAN(now, frame[:shortestFrame])
	return nil
}

// Deliver implements the bridge's ports. The frame has been counted, and ends here.
func (*Simulated) Deliver([]byte) {}

// Transmit implements the bridge's ports.
func (s *Simulated) Transmit(link uint32, _ wire.Priority, head, frame []byte) {
	to := sdk.Neighbor{Interface: link, Addr: s.addresses[sdk.MAC(head)].Addr}
	s.out.Add(sdk.Send{To: to, Payload: slices.Concat([]byte{frameMark}, head, frame)})
}
