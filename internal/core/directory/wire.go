package directory

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math"

	"github.com/weftnos/weft/plugins/sdk"
)

const version = 1

// A message is version 1, type 1, and then:
//
//	records   each: key 6, sequence 8, length 2, entries
//	digests   each: first key 6, last key 6, hash 8
//	index     first key 6, last key 6, answer wanted 1; each: key 6, sequence 8, hash 8
const (
	typeRecords = iota + 1
	typeDigests
	typeIndex
)

const (
	recordHeaderLength = 16
	digestLength       = 20
	indexHeaderLength  = 13
	stampLength        = 22
	// maxBody lets a record fit an MTU of 1280 with an authentication trailer.
	maxBody = 1024
)

// key is a record's origin, and in the low 16 bits its number there.
type key uint64

const lastKey key = 1<<48 - 1

func keyOf(origin sdk.NodeID, part int) key { return key(origin)<<16 | key(part) }

func (k key) origin() sdk.NodeID { return sdk.NodeID(k >> 16) }

func (k key) part() int { return int(k & 0xffff) }

// stamp identifies one version of a record.
type stamp struct {
	key      key
	sequence uint64
	hash     uint64
}

// newerThan lets the hash settle a tie, which a restarted origin can cause.
func (s stamp) newerThan(other stamp) bool {
	// Sequence numbers wrap (RFC 1982), so that an origin can outbid any.
	ahead := int64(s.sequence - other.sequence)
	if ahead == math.MinInt64 {
		return s.sequence > other.sequence
	}
	return cmp.Or(cmp.Compare(ahead, 0), cmp.Compare(s.hash, other.hash)) > 0
}

type record struct {
	stamp
	body string
}

func newRecord(k key, sequence uint64, body string) record {
	r := record{stamp{key: k, sequence: sequence}, body}
	hash := fnv.New64a()
	hash.Write(appendRecord(nil, r))
	r.hash = hash.Sum64()
	return r
}

// span is an inclusive range of keys.
type span struct{ first, last key }

// digest sums the hashes of the records in a span. It is 0 for none.
type digest struct {
	span
	hash uint64
}

// index lists every record that the sender has in a span.
type index struct {
	span
	answerWanted bool
	stamps       []stamp
}

// message has the field of its type set.
type message struct {
	records []record
	digests []digest
	index   *index
}

func appendKey(b []byte, k key) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint32(b, uint32(k.origin())), uint16(k.part()))
}

func readKey(b []byte) key {
	return keyOf(sdk.NodeID(binary.BigEndian.Uint32(b)), int(binary.BigEndian.Uint16(b[4:])))
}

func readSpan(b []byte) span { return span{readKey(b), readKey(b[6:])} }

func appendRecord(b []byte, r record) []byte {
	b = binary.BigEndian.AppendUint64(appendKey(b, r.key), r.sequence)
	return append(binary.BigEndian.AppendUint16(b, uint16(len(r.body))), r.body...)
}

func encodeDigests(digests []digest) []byte {
	b := []byte{version, typeDigests}
	for _, d := range digests {
		b = binary.BigEndian.AppendUint64(appendKey(appendKey(b, d.first), d.last), d.hash)
	}
	return b
}

func encodeIndex(keys span, records []record, answerWanted bool) []byte {
	b := append(appendKey(appendKey([]byte{version, typeIndex}, keys.first), keys.last), 0)
	if answerWanted {
		b[len(b)-1] = 1
	}
	for _, r := range records {
		b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(appendKey(b, r.key), r.sequence), r.hash)
	}
	return b
}

func decode(b []byte) (message, error) {
	if len(b) < 2 || b[0] != version {
		return message{}, errors.New("directory message has an unknown version")
	}
	switch b[1] {
	case typeRecords:
		return decodeRecords(b[2:])
	case typeDigests:
		return decodeDigests(b[2:])
	case typeIndex:
		return decodeIndex(b[2:])
	}
	return message{}, errors.New("directory message has an unknown type")
}

func decodeRecords(b []byte) (m message, err error) {
	for len(b) > 0 {
		if len(b) < recordHeaderLength {
			return message{}, errTruncated
		}
		length := int(binary.BigEndian.Uint16(b[14:]))
		if length > maxBody || len(b) < recordHeaderLength+length {
			return message{}, errTruncated
		}
		body := b[recordHeaderLength:][:length]
		if err := checkBody(body); err != nil {
			return message{}, err
		}
		m.records = append(m.records, newRecord(readKey(b), binary.BigEndian.Uint64(b[6:]), string(body)))
		b = b[recordHeaderLength+length:]
	}
	return m, nil
}

func decodeDigests(b []byte) (m message, err error) {
	if len(b)%digestLength != 0 {
		return m, errTruncated
	}
	for ; len(b) > 0; b = b[digestLength:] {
		m.digests = append(m.digests, digest{readSpan(b), binary.BigEndian.Uint64(b[12:])})
	}
	return m, nil
}

func decodeIndex(b []byte) (message, error) {
	if len(b) < indexHeaderLength || (len(b)-indexHeaderLength)%stampLength != 0 {
		return message{}, errTruncated
	}
	x := &index{span: readSpan(b), answerWanted: b[12] != 0}
	for b = b[indexHeaderLength:]; len(b) > 0; b = b[stampLength:] {
		x.stamps = append(x.stamps, stamp{readKey(b), binary.BigEndian.Uint64(b[6:]), binary.BigEndian.Uint64(b[14:])})
	}
	return message{index: x}, nil
}
