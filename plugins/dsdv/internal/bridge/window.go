package bridge

import "time"

const (
	// windowBits is how far a broadcast may be overtaken and still arrive.
	windowBits = 2048
	// A number further than this from the last belongs to another life of the
	// sender. Each life starts at random, so two are seldom closer.
	lifeSpan = 1 << 20
	// frameLifetime outlasts any copy of a frame. After that long without a new
	// frame any number is new, which covers senders that restart from 0.
	frameLifetime = 5 * time.Second
)

// window remembers which of one source's broadcasts have arrived (6.3.2.1 d).
type window struct {
	// lives are the source's present run of numbers, and the one before.
	lives    [2]life
	admitted time.Duration
}

type life struct {
	begun  bool
	newest uint32
	seen   [windowBits / 64]uint64
}

// admit reports whether a number is new, and records it.
func (w *window) admit(now time.Duration, sequence uint32) bool {
	if now > w.admitted+frameLifetime {
		w.lives = [2]life{}
	}
	if !w.lifeOf(sequence).admit(sequence) {
		return false
	}
	w.admitted = now
	return true
}

func (w *window) lifeOf(sequence uint32) *life {
	for i := range w.lives {
		if l := &w.lives[i]; l.begun && sequence-l.newest+lifeSpan < 2*lifeSpan {
			return l
		}
	}
	w.lives = [2]life{{begun: true, newest: sequence}, w.lives[0]}
	return &w.lives[0]
}

func (l *life) admit(sequence uint32) bool {
	ahead := int32(sequence - l.newest)
	if ahead <= -windowBits {
		return false
	}
	if ahead > 0 {
		for i := range uint32(min(ahead, windowBits)) {
			word, bit := l.place(sequence - i)
			*word &^= bit
		}
		l.newest = sequence
	}
	word, bit := l.place(sequence)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}

func (l *life) place(sequence uint32) (word *uint64, bit uint64) {
	return &l.seen[sequence%windowBits/64], 1 << (sequence % 64)
}
