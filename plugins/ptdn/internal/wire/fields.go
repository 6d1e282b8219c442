package wire

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/weftnos/weft/plugins/sdk"
)

// put appends fields, each an unsigned LEB128 integer.
func put(b []byte, fields ...uint64) []byte {
	for _, field := range fields {
		b = binary.AppendUvarint(b, field)
	}
	return b
}

// reader takes fields from a body. After an error it yields each one's least value.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) field(name string, least, most uint64) uint64 {
	if r.err != nil {
		return least
	}
	value, size := binary.Uvarint(r.rest)
	switch {
	case size <= 0:
		r.err = fmt.Errorf("%s is cut short or overlong", name)
		return least
	case value < least || value > most:
		r.err = fmt.Errorf("%s %d is outside %d to %d", name, value, least, most)
		return least
	}
	r.rest = r.rest[size:]
	return value
}

// count reads the length of a list, which the body must have room for.
func (r *reader) count(name string, most int) int {
	return int(r.field(name, 0, uint64(min(most, len(r.rest)))))
}

func (r *reader) uint32(name string) uint32   { return uint32(r.field(name, 0, math.MaxUint32)) }
func (r *reader) node(name string) sdk.NodeID { return sdk.NodeID(r.uint32(name)) }
func (r *reader) digest() Digest              { return Digest(r.field("digest", 0, math.MaxUint64)) }
