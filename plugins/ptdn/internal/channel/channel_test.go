package channel_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/weftnos/weft/plugins/ptdn/internal/channel"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
)

// end writes the whole text to each stream that opens, and expects the same.
type end struct {
	*channel.Channel
	written  int
	read     []byte
	arriving []wire.Segment
}

type pair struct {
	t    *rapid.T
	now  time.Duration
	text []byte
	ends [2]end
}

func (p *pair) transmit(side, size int) {
	e := &p.ends[side]
	more := min(e.Room(), len(p.text)-e.written)
	e.Write(p.text[e.written:][:more])
	e.written += more
	segments, _ := e.Transmit(p.now, size)
	for _, segment := range segments {
		if len(segment.Encode()) > size {
			p.t.Fatalf("a packet of %d bytes exceeds %d", len(segment.Encode()), size)
		}
	}
	p.ends[1-side].arriving = append(p.ends[1-side].arriving, segments...)
}

func (p *pair) deliver(side int, segment wire.Segment) {
	e := &p.ends[side]
	data, opened := e.Receive(p.now, segment)
	if opened {
		e.written, e.read = 0, nil
	}
	if e.read = append(e.read, data...); !bytes.HasPrefix(p.text, e.read) {
		p.t.Fatal("the stream is garbled")
	}
}

func (p *pair) misbehave() {
	side := rapid.IntRange(0, 1).Draw(p.t, "side")
	e := &p.ends[side]
	switch step := rapid.IntRange(0, 20).Draw(p.t, "step"); {
	case step == 20:
		e.Reset(p.now)
	case step == 19:
		e.Abandon(p.now)
	case step < 8 || len(e.arriving) == 0:
		p.now += time.Duration(step) * 30 * time.Millisecond
		p.transmit(side, rapid.IntRange(500, 1500).Draw(p.t, "size"))
	default:
		i := rapid.IntRange(0, len(e.arriving)-1).Draw(p.t, "segment")
		lost, duplicated := step > 16, step == 16
		if !lost {
			p.deliver(side, e.arriving[i])
		}
		if !duplicated {
			e.arriving = slices.Delete(e.arriving, i, i+1)
		}
	}
}

func TestStreamSurvivesLossReorderingAndRestarts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text := make([]byte, 40_000)
	for i := range text {
		text[i] = byte(random.Uint32())
	}
	rapid.Check(t, func(t *rapid.T) {
		p := &pair{t: t, text: text, ends: [2]end{{Channel: channel.New(0, random)}, {Channel: channel.New(0, random)}}}
		for range 200 {
			p.misbehave()
		}
		for range 200 {
			p.now += 50 * time.Millisecond
			for side := range p.ends {
				for _, segment := range p.ends[side].arriving {
					p.deliver(side, segment)
				}
				p.ends[side].arriving = nil
				p.transmit(side, 1200)
			}
		}
		for _, e := range p.ends {
			if len(e.read) != len(text) || e.Deadline() != channel.Never || len(e.arriving) > 0 {
				t.Fatalf("read %d of %d bytes, with %d packets under way", len(e.read), len(text), len(e.arriving))
			}
		}
	})
}

func TestOneWayLinkNeverOpens(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	heard, deaf := channel.New(0, random), channel.New(0, random)
	for now := time.Duration(0); now < time.Minute; now += time.Second {
		segments, _ := deaf.Transmit(now, 1200)
		for _, segment := range segments {
			if _, opened := heard.Receive(now, segment); opened {
				t.Fatal("opened")
			}
		}
	}
	if heard.Unanswered(time.Minute) != time.Minute {
		t.Errorf("unanswered for %v", heard.Unanswered(time.Minute))
	}
}
