package bridge

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
)

// warningGap spaces the log lines about a limit that ends no session.
const warningGap = time.Minute

// What a prefix limit counts.
const (
	countAccepted = "accepted"
	countReceived = "received"
)

// breach is a prefix limit that was exceeded. nil is none.
type breach struct {
	family  model.Family
	counted string
	limit   int
}

func (b *breach) is(family model.Family, counted string) bool {
	return b != nil && b.family == family && b.counted == counted
}

func (b *breach) String() string {
	return fmt.Sprintf("prefix limit: more than %d %v prefixes were %s", b.limit, b.family, b.counted)
}

func (b *Bridge) checkLimit(n *neighbor, limit model.Limit, count int, family model.Family, counted string) {
	if !limit.Exceeded(count) || n.shut != nil || limit.WarnOnly && time.Since(n.exceededAt) < warningGap {
		return
	}
	found := &breach{family, counted, limit.Max}
	n.exceededAt = time.Now()
	b.out.Logf(slog.LevelWarn, "neighbor %s is past its %v", n.Key, found)
	if !limit.WarnOnly {
		n.shut, b.unsettled = found, true
	}
}
