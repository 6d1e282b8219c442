package ptdn

import "time"

const (
	// radioPause is the mean time between a node's packets on a shared medium.
	radioPause = 15 * time.Millisecond
	// Each failed transmission doubles the pause, up to maxSlowdown times, until
	// none has failed for slowdownMemory.
	maxSlowdown    = 4
	slowdownMemory = 20 * time.Second
)

// pacing spaces packets on a shared medium. Without it collisions end
// adjacencies, and the news of that collides in its turn.
type pacing struct {
	slowdown int
	failedAt time.Duration
}

func (p *protocol) slowDown() {
	p.pacing = pacing{slowdown: min(p.slowdown()+1, maxSlowdown), failedAt: p.now}
}

func (p *protocol) slowdown() int {
	if p.now-p.pacing.failedAt > slowdownMemory {
		return 0
	}
	return p.pacing.slowdown
}

// pause is how long to leave one neighbour alone after sending to it.
func (p *protocol) pause() time.Duration {
	mean := radioPause * time.Duration(len(p.adjacencies.all)) << p.slowdown()
	return mean/2 + time.Duration(p.random.Int64N(int64(mean)))
}
