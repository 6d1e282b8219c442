package wire

import "errors"

var errTruncated = errors.New("truncated frame")

// codec walks a layout in either direction, so that each is written once.
type codec struct {
	reading bool
	data    []byte
	err     error
}

// require rejects a frame being read unless a condition holds.
func (c *codec) require(condition bool, complaint string) {
	if c.reading && c.err == nil && !condition {
		c.err = errors.New(complaint)
	}
}

type unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

func number[T unsigned](c *codec, value *T, octets int) {
	switch {
	case !c.reading:
		for i := range octets {
			c.data = append(c.data, byte(uint64(*value)>>(8*i)))
		}
	case len(c.data) < octets:
		c.data, c.err = nil, errTruncated
	default:
		var read uint64
		for i, octet := range c.data[:octets] {
			read |= uint64(octet) << (8 * i)
		}
		*value, c.data = T(read), c.data[octets:]
	}
}

func (c *codec) octet(value *uint8)       { number(c, value, 1) }
func (c *codec) word(value *uint16)       { number(c, value, 2) }
func (c *codec) address(value *Address)   { number(c, value, 2) }
func (c *codec) extended(value *Extended) { number(c, value, 8) }

func (c *codec) block(block *Block) {
	c.address(&block.Begin)
	c.address(&block.End)
}

// level is a tree level in two octets. The MeshIB allows it only one.
func (c *codec) level(level *uint8) {
	wide := uint16(*level)
	c.word(&wide)
	c.require(wide <= 0xff, "tree level above 255")
	*level = uint8(wide)
}

// flags is one octet whose bits are named from b7 down, as in the tables.
func (c *codec) flags(bits ...*bool) {
	var packed uint8
	for i, bit := range bits {
		if *bit {
			packed |= 0x80 >> i
		}
	}
	c.octet(&packed)
	for i, bit := range bits {
		*bit = packed&(0x80>>i) != 0
	}
}

// nibbles is one octet of two 4-bit subfields.
func (c *codec) nibbles(low, high *uint8) {
	packed := *low&0x0f | *high<<4
	c.octet(&packed)
	*low, *high = packed&0x0f, packed>>4
}

// count is the one-octet length of a list, which it allocates when reading.
func count[T any](c *codec, list *[]T) {
	length := uint8(len(*list))
	c.octet(&length)
	if c.reading && length > 0 {
		*list = make([]T, length)
	}
}

func (c *codec) addresses(list []Address) {
	for i := range list {
		c.address(&list[i])
	}
}

func (c *codec) countedAddresses(list *[]Address) {
	count(c, list)
	c.addresses(*list)
}

// rest is everything up to the end of the frame.
func (c *codec) rest(payload *[]byte) {
	if c.reading {
		*payload, c.data = c.data, nil
	} else {
		c.data = append(c.data, *payload...)
	}
}
