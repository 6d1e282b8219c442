package mesh

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// maxSightings per source is half the sequence space, so that a number
	// that has come round again is not taken for a duplicate.
	maxSightings = 128
	maxSources   = 4096
	// commandLifetime outlasts the copies of a flooded command.
	commandLifetime = 500 * time.Millisecond
)

// fingerprint tells one frame from another.
type fingerprint struct {
	source, destination wire.Address
	sequence            uint8
	checksum            uint32
}

func fingerprintOf(frame wire.Frame, data *wire.Data) fingerprint {
	return fingerprint{frame.Source.Short, frame.Destination.Short, data.Sequence, crc32.ChecksumIEEE(data.Payload)}
}

type sighting struct {
	fingerprint
	until time.Duration
}

// seen remembers recent frames, which ends floods and loops.
type seen struct {
	bySource  map[wire.Address][]sighting
	overflows uint64
}

// first records a frame, and reports whether it is new. When the table is full
// none is, as a flood that cannot be remembered would never end.
func (s *seen) first(frame fingerprint, now, lifetime time.Duration) bool {
	recent, known := s.bySource[frame.source]
	if !known && len(s.bySource) >= maxSources {
		s.overflows++
		return false
	}
	if slices.ContainsFunc(recent, func(old sighting) bool { return old.fingerprint == frame && now < old.until }) {
		return false
	}
	if len(recent) >= maxSightings {
		recent = recent[1:]
	}
	s.bySource[frame.source] = append(recent, sighting{frame, now + lifetime})
	return true
}

func (s *seen) expire(now time.Duration) {
	for source, recent := range s.bySource {
		recent = slices.DeleteFunc(recent, func(old sighting) bool { return old.until <= now })
		if s.bySource[source] = recent; len(recent) == 0 {
			delete(s.bySource, source)
		}
	}
}

// firstCommand reports whether a flooded command is new.
func (d *Device) firstCommand(source wire.Address, body wire.Body) bool {
	frame := fingerprint{source: source, checksum: crc32.ChecksumIEEE(wire.Frame{Body: body}.Encode())}
	return d.traffic.seen.first(frame, d.clock.Now, d.patience(commandLifetime, 8))
}
