// Package bfd is single-hop Bidirectional Forwarding Detection (RFC 5880 and
// RFC 5881) in asynchronous mode, for IPv4 and IPv6.
//
// [Session] is a passive state machine. [Server] drives sessions from a thread
// of its own, so that they stay up however busy the rest of the daemon is.
package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// State is the state of a session.
type State uint8

// The states of RFC 5880 4.1.
const (
	AdminDown State = iota
	Down
	Init
	Up
)

// String returns OpenConfig's name for the state.
func (s State) String() string { return [...]string{"ADMIN_DOWN", "DOWN", "INIT", "UP"}[s&3] }

// Diagnostic is the reason for a session's last change of state.
type Diagnostic uint8

// The diagnostics of RFC 5880 4.1 that Weft sends.
const (
	NoDiagnostic         Diagnostic = 0
	DetectionTimeout     Diagnostic = 1
	NeighborSignaledDown Diagnostic = 3
	AdministrativelyDown Diagnostic = 7
)

var diagnosticNames = []string{
	"NO_DIAGNOSTIC", "DETECTION_TIMEOUT", "ECHO_FAILED", "NEIGHBOR_DOWN", "FORWARDING_RESET",
	"PATH_DOWN", "CONCATENATED_PATH_DOWN", "ADMIN_DOWN", "REVERSE_CONCATENATED_PATH_DOWN",
}

// String returns OpenConfig's name for the diagnostic. It has none for reserved
// codes, which read as no diagnostic.
func (d Diagnostic) String() string {
	if int(d) >= len(diagnosticNames) {
		d = NoDiagnostic
	}
	return diagnosticNames[d]
}

// Flags are the bits that follow the state in a packet.
type Flags uint8

// The flags of RFC 5880 4.1.
const (
	Multipoint Flags = 1 << iota
	Demand
	Authenticated
	ControlPlaneIndependent
	Final
	Poll
)

const (
	version      = 1
	packetLength = 24
)

// Packet is a control packet.
type Packet struct {
	Diagnostic                         Diagnostic
	State                              State
	Flags                              Flags
	Multiplier                         uint8
	MyDiscriminator, YourDiscriminator uint32
	DesiredMinTx, RequiredMinRx        time.Duration
}

// Append encodes the packet. It asks for no echo packets.
func (p Packet) Append(b []byte) []byte {
	b = append(b, version<<5|uint8(p.Diagnostic), uint8(p.State)<<6|uint8(p.Flags), p.Multiplier, packetLength)
	b = binary.BigEndian.AppendUint32(b, p.MyDiscriminator)
	b = binary.BigEndian.AppendUint32(b, p.YourDiscriminator)
	b = binary.BigEndian.AppendUint32(b, uint32(p.DesiredMinTx.Microseconds()))
	b = binary.BigEndian.AppendUint32(b, uint32(p.RequiredMinRx.Microseconds()))
	return binary.BigEndian.AppendUint32(b, 0)
}

// Parse decodes a packet, and refuses those that RFC 5880 6.8.6 discards
// whatever their session.
func Parse(b []byte) (Packet, error) {
	if len(b) < packetLength || b[3] < packetLength || int(b[3]) > len(b) {
		return Packet{}, fmt.Errorf("wrong length in a packet of %d bytes", len(b))
	}
	p := Packet{
		Diagnostic:        Diagnostic(b[0] & 0x1f),
		State:             State(b[1] >> 6),
		Flags:             Flags(b[1] & 0x3f),
		Multiplier:        b[2],
		MyDiscriminator:   binary.BigEndian.Uint32(b[4:]),
		YourDiscriminator: binary.BigEndian.Uint32(b[8:]),
		DesiredMinTx:      time.Duration(binary.BigEndian.Uint32(b[12:])) * time.Microsecond,
		RequiredMinRx:     time.Duration(binary.BigEndian.Uint32(b[16:])) * time.Microsecond,
	}
	switch {
	case b[0]>>5 != version:
		return Packet{}, fmt.Errorf("version %d", b[0]>>5)
	case p.Multiplier == 0 || p.MyDiscriminator == 0:
		return Packet{}, errors.New("the multiplier or the sender's discriminator is zero")
	case p.Flags&(Multipoint|Authenticated) != 0:
		return Packet{}, errors.New("multipoint or authentication is not in use")
	case p.YourDiscriminator == 0 && p.State > Down:
		return Packet{}, fmt.Errorf("state %s without our discriminator", p.State)
	}
	return p, nil
}
