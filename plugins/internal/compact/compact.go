// Package compact reads and writes messages made of variable-length numbers
// (unsigned LEB128) and counted lists.
package compact

import (
	"encoding/binary"
	"errors"
)

// The ways in which a message can be wrong.
var (
	ErrTruncated = errors.New("the message is cut short")
	ErrRange     = errors.New("a number is too large for its field")
	ErrTrailing  = errors.New("bytes follow the message")
)

// Unsigned is a type that can be a field.
type Unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

// Coder either writes fields or reads them, so that one function describes a
// message in both directions. After an error it reads nothing more.
type Coder struct {
	data    []byte
	reading bool
	err     error
}

// Encode returns the bytes of the fields that layout names.
func Encode(layout func(*Coder)) []byte {
	const usualSize = 64
	c := Coder{data: make([]byte, 0, usualSize)}
	layout(&c)
	return c.data
}

// Decode fills the fields that layout names, which must use up the data.
func Decode(data []byte, layout func(*Coder)) error {
	c := Coder{data: data, reading: true}
	if layout(&c); len(c.data) > 0 {
		c.Fail(ErrTrailing)
	}
	return c.err
}

// Fail makes [Decode] return an error, unless there was an earlier one.
func (c *Coder) Fail(err error) {
	if c.reading && c.err == nil {
		c.err, c.data = err, nil
	}
}

// Number codes one number.
func Number[T Unsigned](c *Coder, field *T) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*field))
		return
	}
	value, size := binary.Uvarint(c.data)
	switch {
	case size == 0:
		c.Fail(ErrTruncated)
	case size < 0 || uint64(T(value)) != value:
		c.Fail(ErrRange)
	default:
		*field, c.data = T(value), c.data[size:]
	}
}

// Flags codes booleans as one number, the first in its lowest bit. Further
// bits are ignored.
func Flags(c *Coder, fields ...*bool) {
	var bits uint32
	for i, field := range fields {
		if *field {
			bits |= 1 << i
		}
	}
	if Number(c, &bits); c.reading {
		for i, field := range fields {
			*field = bits&(1<<i) != 0
		}
	}
}

// List codes a count, and then each item.
func List[T any](c *Coder, items *[]T, item func(*Coder, *T)) {
	count := uint32(len(*items))
	Number(c, &count)
	if c.reading && count > 0 {
		if uint64(count) > uint64(len(c.data)) {
			c.Fail(ErrTruncated)
			return
		}
		*items = make([]T, count)
	}
	for i := range *items {
		item(c, &(*items)[i])
	}
}

// Part codes a part of a message that is there only if present is set.
func Part[T any](c *Coder, present bool, part **T, layout func(*T, *Coder)) {
	if !present {
		return
	}
	if c.reading {
		*part = new(T)
	}
	layout(*part, c)
}
