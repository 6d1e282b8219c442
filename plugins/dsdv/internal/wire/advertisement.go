// Package wire encodes and decodes the PDUs of YJ/T 42.4 annex A, in network
// byte order. Decoders honour the length fields, and so skip extensions that
// they do not know.
package wire

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/weftnos/weft/plugins/sdk"
)

// What tables A.1 and A.2 dictate.
const (
	// HeaderSize and EntrySize include the padding to a multiple of four.
	HeaderSize = 16
	EntrySize  = 20
	// Infinity is the metric of a broken route.
	Infinity = 0xFFFFFFFF

	maxEntries        = 255
	headerFields      = 15
	entryFields       = 17
	typeAdvertisement = 0
	algorithmDSDV     = 0
)

// Our extensions are marked, so that another vendor's are not taken for them.
const (
	hostMark   = "hst"
	linkMark   = "lnk"
	linkHeader = headerFields + len(linkMark) + len(sdk.MAC{})
)

// The ways in which a PDU can be malformed.
var (
	ErrTruncated    = errors.New("shorter than its length fields say")
	ErrHeaderLength = errors.New("header length is too small or not a multiple of 4")
	ErrEntryLength  = errors.New("entry length is too small or not a multiple of 4")
	ErrType         = errors.New("reserved message type")
	ErrAlgorithm    = errors.New("reserved routing algorithm")
)

// Header is the head of an advertisement (table A.1).
type Header struct {
	Node sdk.NodeID
	MAC  sdk.MAC
	// Link, unless zero, is where the sender takes data frames on this link.
	// It travels in the extension field.
	Link sdk.MAC
}

// Entry is one route of an advertisement (table A.2).
type Entry struct {
	MAC      sdk.MAC
	Sequence Sequence
	Node     sdk.NodeID
	Metric   uint32
	Hops     uint8
	// Host says that MAC is a station behind Node. It travels in the padding.
	Host bool
}

func (h Header) size() int {
	if h.Link == (sdk.MAC{}) {
		return HeaderSize
	}
	return linkHeader
}

// Capacity is the number of entries that fit a message of the given size.
func (h Header) Capacity(size int) int {
	return max(1, min(maxEntries, (size-h.size())/EntrySize))
}

// Encode returns an advertisement of no more entries than [Header.Capacity].
func (h Header) Encode(entries []Entry) []byte {
	message := make([]byte, h.size()+len(entries)*EntrySize)
	message[0], message[1], message[2] = byte(h.size()), typeAdvertisement, algorithmDSDV
	binary.BigEndian.PutUint32(message[3:], uint32(h.Node))
	copy(message[7:], h.MAC[:])
	message[13], message[14] = byte(len(entries)), EntrySize
	if h.size() == linkHeader {
		copy(message[headerFields:], linkMark)
		copy(message[headerFields+len(linkMark):], h.Link[:])
	}
	for i := range entries {
		entries[i].put(message[h.size()+i*EntrySize:])
	}
	return message
}

func (e *Entry) put(b []byte) {
	*(*sdk.MAC)(b) = e.MAC
	binary.BigEndian.PutUint16(b[6:], uint16(e.Sequence))
	binary.BigEndian.PutUint32(b[8:], uint32(e.Node))
	binary.BigEndian.PutUint32(b[12:], e.Metric)
	b[16] = e.Hops
	if e.Host {
		copy(b[entryFields:], hostMark)
	}
}

// Advertisement is a checked view of a received message.
type Advertisement struct {
	Header
	// Count is the number of entries.
	Count     int
	entrySize int
	entries   []byte
}

// ParseAdvertisement checks a message, and keeps a reference to it.
func ParseAdvertisement(message []byte) (Advertisement, error) {
	if len(message) < HeaderSize {
		return Advertisement{}, ErrTruncated
	}
	headerSize, count, entrySize := int(message[0]), int(message[13]), int(message[14])
	switch {
	case message[1] != typeAdvertisement:
		return Advertisement{}, ErrType
	case message[2] != algorithmDSDV:
		return Advertisement{}, ErrAlgorithm
	case !padded(headerSize, HeaderSize):
		return Advertisement{}, ErrHeaderLength
	case count > 0 && !padded(entrySize, EntrySize):
		return Advertisement{}, ErrEntryLength
	case len(message) < headerSize+count*entrySize:
		return Advertisement{}, ErrTruncated
	}
	header := Header{Node: sdk.NodeID(binary.BigEndian.Uint32(message[3:])), MAC: sdk.MAC(message[7:])}
	if headerSize >= linkHeader && bytes.HasPrefix(message[headerFields:], []byte(linkMark)) {
		header.Link = sdk.MAC(message[headerFields+len(linkMark):])
	}
	return Advertisement{Header: header, Count: count, entrySize: entrySize, entries: message[headerSize:]}, nil
}

// Read decodes entry i into e.
func (a *Advertisement) Read(i int, e *Entry) {
	b := (*[EntrySize]byte)(a.entries[i*a.entrySize:])
	e.MAC = sdk.MAC(b[:])
	e.Sequence = Sequence(binary.BigEndian.Uint16(b[6:]))
	e.Node = sdk.NodeID(binary.BigEndian.Uint32(b[8:]))
	e.Metric = binary.BigEndian.Uint32(b[12:])
	e.Hops = b[16]
	e.Host = string(b[entryFields:]) == hostMark
}

func padded(size, least int) bool { return size >= least && size%4 == 0 }
