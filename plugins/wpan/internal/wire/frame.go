package wire

import "fmt"

// Sizes in octets.
const (
	// MaxFrame is aMaxMACSafePayloadSize: it fits under any MAC header.
	MaxFrame = 102
	// MaxPayload is what meshcMaxMeshHeaderLength leaves for an application.
	MaxPayload = MaxFrame - 18
)

// Version is the protocol version of frames and beacons.
const Version = 1

// Bits of the frame control field, after the four of the version.
const (
	commandFrame uint16 = 1 << (4 + iota)
	shortDestination
	shortSource
)

// Options are the transmission options, in their place in the frame control field.
type Options uint16

// The transmission options.
const (
	Acknowledged Options = 1 << (7 + iota)
	Multicast
	Broadcast
	Reliable

	allOptions = Acknowledged | Multicast | Broadcast | Reliable
)

// Has reports whether an option is set.
func (o Options) Has(option Options) bool { return o&option != 0 }

// Endpoint is a source or destination: Extended if that is set, or else Short.
type Endpoint struct {
	Short    Address
	Extended Extended
}

// Frame is a mesh frame (5.3.1).
type Frame struct {
	Options             Options
	Destination, Source Endpoint
	Body                Body
}

// Body is a pointer to [Data] or to one of the commands.
type Body interface{ layout(c *codec) }

// Data is the body of a data frame (5.3.2.1).
type Data struct {
	Sequence uint8
	// Down says that the last hop knew a device whose block holds the destination.
	Down    bool
	Payload []byte
}

func (d *Data) layout(c *codec) {
	c.octet(&d.Sequence)
	c.flags(&d.Down)
	c.rest(&d.Payload)
	c.require(len(d.Payload) <= MaxPayload, "oversized payload")
}

// Encode returns the frame's octets.
func (f Frame) Encode() []byte {
	control := Version | uint16(f.Options)
	kind := KindOf(f.Body)
	if kind != KindData {
		control |= commandFrame
	}
	if f.Destination.Extended == 0 {
		control |= shortDestination
	}
	if f.Source.Extended == 0 {
		control |= shortSource
	}
	c := codec{data: make([]byte, 0, 48)}
	c.word(&control)
	f.addressing(&c, control)
	if kind != KindData {
		number(&c, &kind, 1)
	}
	f.Body.layout(&c)
	return c.data
}

func (f *Frame) addressing(c *codec, control uint16) {
	f.Destination.layout(c, control&shortDestination != 0)
	f.Source.layout(c, control&shortSource != 0)
}

func (e *Endpoint) layout(c *codec, short bool) {
	if short {
		c.address(&e.Short)
		return
	}
	c.extended(&e.Extended)
	c.require(e.Extended != 0, "extended address of zero")
}

// Decode parses a frame. Reserved bits, and octets after a command, are ignored.
func Decode(data []byte) (Frame, error) {
	c := codec{reading: true, data: data}
	var control uint16
	c.word(&control)
	c.require(control&0x0f == Version, "unknown mesh version")
	frame := Frame{Options: Options(control) & allOptions}
	frame.addressing(&c, control)
	kind := KindData
	if control&commandFrame != 0 {
		number(&c, &kind, 1)
		c.require(kind != KindData && kind < Kinds, "reserved command identifier")
	}
	if c.err != nil {
		return Frame{}, c.err
	}
	frame.Body = kinds[kind].make()
	if frame.Body.layout(&c); c.err != nil {
		return Frame{}, fmt.Errorf("%s: %w", kind, c.err)
	}
	return frame, nil
}
