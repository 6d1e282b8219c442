package faults

import (
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
)

const (
	// longestFault outlasts the protocols' hold times.
	longestFault = 20 * time.Second
	flowCount    = 4
)

// Fault does one bad thing to a network.
type Fault func(*Storm)

// All is every kind of fault that this package has.
var All = []Fault{Cut, Flap, Silence, OneWay, Crash, Hang, Restart, Reload, Partition, Impair}

// Storm is a network while faults strike it.
type Storm struct {
	*sim.Network
	Random *rand.Rand

	repairs []func()
}

// UpTo returns a random time below a limit.
func (s *Storm) UpTo(limit time.Duration) time.Duration {
	return time.Duration(s.Random.Int64N(int64(max(1, limit))))
}

// AnyNode returns a random router.
func (s *Storm) AnyNode() *sim.Node {
	routers := s.Routers()
	return routers[s.Random.IntN(len(routers))]
}

// Repair calls a function after a random time, or when the faults stop. Short
// times are as likely as long ones.
func (s *Storm) Repair(repair func()) {
	index := len(s.repairs)
	s.repairs = append(s.repairs, repair)
	s.After(s.UpTo(longestFault>>s.Random.IntN(8)), func() { s.repair(index) })
}

func (s *Storm) repair(index int) {
	if repair := s.repairs[index]; repair != nil {
		s.repairs[index] = nil
		repair()
	}
}

func (s *Storm) end() {
	for index := 0; index < len(s.repairs); index++ {
		s.repair(index)
	}
	for _, flow := range s.Flows() {
		flow.Stop()
	}
}

// sendTraffic gives on-demand protocols paths to find and to lose. Half of the
// flows share a destination, since that is where their paths interfere.
func (s *Storm) sendTraffic() {
	to := s.AnyNode()
	for i := range flowCount {
		if i >= flowCount/2 {
			to = s.AnyNode()
		}
		if from := s.AnyNode(); from != to {
			s.Send(sim.Traffic{From: from, To: to, Interval: 200*time.Millisecond + s.UpTo(time.Second)})
		}
	}
}

func (s *Storm) withLink(do func(*sim.Link)) {
	if len(s.Links) > 0 {
		do(s.Links[s.Random.IntN(len(s.Links))])
	}
}

// Cut takes a link down for a while.
func Cut(s *Storm) {
	s.withLink(func(link *sim.Link) {
		link.Cut()
		s.Repair(link.Mend)
	})
}

// Flap takes a link down and up several times in quick succession.
func Flap(s *Storm) {
	s.withLink(func(link *sim.Link) {
		flapping := true
		var at time.Duration
		for i := range 2 * (2 + s.Random.IntN(4)) {
			change := [2]func(){link.Cut, link.Mend}[i%2]
			s.After(at, func() {
				if flapping {
					change()
				}
			})
			at += s.UpTo(200 * time.Millisecond)
		}
		s.Repair(func() {
			flapping = false
			link.Mend()
		})
	})
}

// Silence makes a link drop everything for a while, with no loss of carrier.
func Silence(s *Storm) {
	s.withLink(func(link *sim.Link) {
		link.Silence()
		s.Repair(link.Mend)
	})
}

// OneWay makes a link drop everything in one direction for a while.
func OneWay(s *Storm) {
	s.withLink(func(link *sim.Link) {
		from := [2]*sim.Node{link.A, link.B}[s.Random.IntN(2)]
		link.SetLoss(from, 1)
		s.Repair(func() { link.SetLoss(from, 0) })
	})
}

// Crash switches a node off for a while. Half the time it loses what it saved.
func Crash(s *Storm) {
	node := s.AnyNode()
	node.Crash()
	if s.Random.IntN(2) == 0 {
		node.SetSaved(nil)
	}
	s.Repair(node.Boot)
}

// Hang stops a node for a while without its neighbours losing carrier.
func Hang(s *Storm) {
	node := s.AnyNode()
	node.Hang()
	s.Repair(node.Boot)
}

// Restart reboots a node at once. Half the time it loses what it saved.
func Restart(s *Storm) {
	node := s.AnyNode()
	node.Hang()
	if s.Random.IntN(2) == 0 {
		node.SetSaved(nil)
	}
	node.Boot()
}

// Reload replaces a node's protocol with a new instance, as an upgrade does.
func Reload(s *Storm) { s.AnyNode().Reload() }

// Partition splits the network in two for a while.
func Partition(s *Storm) {
	var side []*sim.Node
	for _, node := range s.Nodes {
		if s.Random.IntN(2) == 0 {
			side = append(side, node)
		}
	}
	s.Partition(side...)
	s.Repair(s.Heal)
}

// Impair loses, duplicates and reorders control packets everywhere for a while.
func Impair(s *Storm) {
	s.Impair(sim.Impairment{
		Loss:        0.4 * s.Random.Float64(),
		Duplication: 0.4 * s.Random.Float64(),
		Jitter:      s.UpTo(500 * time.Millisecond),
	})
	s.Repair(func() { s.Impair(sim.Impairment{}) })
}
