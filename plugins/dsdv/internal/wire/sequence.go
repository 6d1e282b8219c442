package wire

// Sequence is a route's sequence number. It wraps, so it is compared as a
// serial number (RFC 1982).
type Sequence uint16

// Since is how far s is ahead of other, or negative if it is behind.
func (s Sequence) Since(other Sequence) int { return int(int16(s - other)) }

// After reports whether s is newer than other.
func (s Sequence) After(other Sequence) bool { return s.Since(other) > 0 }

// Broken reports whether s is odd, which marks a broken route (6.2.1.3).
func (s Sequence) Broken() bool { return s&1 == 1 }

// NextEven is the first number after s that an originator may use.
func (s Sequence) NextEven() Sequence { return s | 1 + 1 }
