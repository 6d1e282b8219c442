package router

import (
	"container/heap"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

type timerKey struct {
	owner *instance
	id    sdk.TimerID
}

type timer struct {
	timerKey
	at time.Duration
	// order makes timers of the same time run out as they were set.
	order uint64
	index int
}

// timers is a heap of the protocols' timers.
type timers struct {
	heap      []*timer
	byKey     map[timerKey]*timer
	lastOrder uint64
}

func (t *timers) set(key timerKey, at time.Duration) {
	t.lastOrder++
	if existing := t.byKey[key]; existing != nil {
		existing.at, existing.order = at, t.lastOrder
		heap.Fix(t, existing.index)
		return
	}
	heap.Push(t, &timer{timerKey: key, at: at, order: t.lastOrder})
}

func (t *timers) cancel(key timerKey) {
	if existing := t.byKey[key]; existing != nil {
		heap.Remove(t, existing.index)
	}
}

func (t *timers) cancelAll(owner *instance) {
	for key := range t.byKey {
		if key.owner == owner {
			t.cancel(key)
		}
	}
}

func (t *timers) deadline() time.Duration {
	if len(t.heap) == 0 {
		return Never
	}
	return t.heap[0].at
}

func (t *timers) popDue(now time.Duration) (timerKey, bool) {
	if t.deadline() > now {
		return timerKey{}, false
	}
	key := t.heap[0].timerKey
	heap.Pop(t)
	return key, true
}

func (t *timers) Len() int { return len(t.heap) }

func (t *timers) Less(i, j int) bool {
	a, b := t.heap[i], t.heap[j]
	return a.at < b.at || a.at == b.at && a.order < b.order
}

func (t *timers) Swap(i, j int) {
	t.heap[i], t.heap[j] = t.heap[j], t.heap[i]
	t.heap[i].index, t.heap[j].index = i, j
}

func (t *timers) Push(element any) {
	added := element.(*timer)
	added.index = len(t.heap)
	t.heap, t.byKey[added.timerKey] = append(t.heap, added), added
}

func (t *timers) Pop() any {
	last := t.heap[len(t.heap)-1]
	t.heap = t.heap[:len(t.heap)-1]
	delete(t.byKey, last.timerKey)
	return last
}
