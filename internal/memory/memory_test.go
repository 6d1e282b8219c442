package memory

import "testing"

func TestOnlyAQuietProcessWithGarbageIsTrimmed(t *testing.T) {
	const kib = 1 << 10
	var p policy
	var allocated uint64
	for _, step := range []struct {
		name       string
		more, live uint64
		want       bool
	}{
		{"starting", 20_000 * kib, 4000 * kib, false},
		{"quiet after the start", 10 * kib, 4000 * kib, true},
		{"little garbage", 250 * kib, 4000 * kib, false},
		{"busy", 900 * kib, 4000 * kib, false},
		{"little beside a large table", 10 * kib, 200_000 * kib, false},
		{"quiet again", 10 * kib, 4000 * kib, true},
	} {
		allocated += step.more
		if got := p.due(allocated, step.live); got != step.want {
			t.Errorf("%s: trim is %v", step.name, got)
		}
	}
}
