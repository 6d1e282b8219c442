package mac

import "math"

const (
	// qualityWeight is the weight of one broadcast in the moving average.
	qualityWeight = 1.0 / 32
	// maxGap is the longest run of missed broadcasts that is taken for loss,
	// rather than for an outage or a restart.
	maxGap = 16
)

// quality stands in for a radio's link quality indication: it is the share of
// a device's broadcasts that arrive, by their sequence numbers.
type quality struct {
	loss     float64
	sequence uint8
	// listening is the spell of the radio in which the last one came, from 1.
	listening uint64
}

// note takes in a broadcast. What was sent while the radio slept is not lost.
func (q *quality) note(sequence uint8, listening uint64) {
	if gap := sequence - q.sequence; listening == q.listening && gap > 0 && gap <= maxGap {
		for range gap - 1 {
			q.loss += qualityWeight * (1 - q.loss)
		}
		q.loss -= qualityWeight * q.loss
	}
	q.sequence, q.listening = sequence, listening
}

// indication is from 0 to 255, and no higher than what the core has measured.
func (q *quality) indication(measured float64) uint8 {
	return uint8(math.Round(math.MaxUint8 * min(measured, 1-q.loss)))
}
