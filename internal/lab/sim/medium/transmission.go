package medium

import "time"

// transmission is a signal in the air. It is decoded where the receiver was on
// throughout and no other signal overlapped it.
type transmission struct {
	sender  *station
	hearers []Hearer
	began   time.Duration
	ended   func(*transmission)
}

// Fire marks the end of the signal.
func (t *transmission) Fire() { t.ended(t) }

func (s *station) radiate(airtime time.Duration, ended func(*transmission)) {
	t := &transmission{sender: s, hearers: s.world.Hearers(s.id), began: s.clock.Now(), ended: ended}
	s.signals++
	s.hearing = nil
	s.hold()
	for _, hearer := range t.hearers {
		other := s.stations[hearer.Station]
		other.hearing = nil
		if other.signals == 0 {
			other.hearing = t
		}
		other.signals++
		other.hold()
	}
	s.clock.Schedule(t.began+airtime, t)
}

// end returns the stations that decoded the signal, which was meant for to.
func (t *transmission) end(to int) []int {
	channel := t.sender.Channel
	receivers := make([]int, 0, len(t.hearers))
	t.sender.signals--
	for _, hearer := range t.hearers {
		other := channel.stations[hearer.Station]
		other.signals--
		intended := to == Broadcast || to == other.id
		switch {
		case hearer.Quality == 0 || !other.powered || other.poweredAt > t.began:
		case other.hearing != t && !channel.radio.Ideal:
			if intended {
				channel.Collisions++
			}
		case hearer.Quality == 1 || channel.random.Float64() < hearer.Quality:
			receivers = append(receivers, other.id)
		}
	}
	return receivers
}

// release lets the stations that sensed the signal contend again.
func (t *transmission) release() {
	t.sender.release()
	for _, hearer := range t.hearers {
		t.sender.stations[hearer.Station].release()
	}
}
