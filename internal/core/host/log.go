package host

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// logBurst has room for a panic's stack trace.
	logRate, logBurst             = 100, 1000
	complaintRate, complaintBurst = 0.1, 5
	maxLogLine                    = 4096
)

var errLogFlood = fmt.Errorf("flooding: log lines beyond %d a second are dropped", logRate)

// pluginLog writes under a plugin's name, at a limited rate.
type pluginLog struct {
	logger  *slog.Logger
	dropped atomic.Uint64

	mu                sync.Mutex
	lines, complaints bucket
}

func newPluginLog(logger *slog.Logger) *pluginLog {
	return &pluginLog{
		logger:     logger,
		lines:      bucket{rate: logRate, burst: logBurst},
		complaints: bucket{rate: complaintRate, burst: complaintBurst},
	}
}

// print logs the plugin's own words.
func (l *pluginLog) print(level slog.Level, line string) {
	ctx := context.Background()
	if !l.logger.Enabled(ctx, level) {
		return
	}
	if l.allow(&l.lines) {
		l.logger.Log(ctx, level, line[:min(len(line), maxLogLine)])
	} else {
		l.dropped.Add(1)
		l.complain(errLogFlood)
	}
}

// complain logs the host's words about the plugin.
func (l *pluginLog) complain(err error) {
	if l.allow(&l.complaints) {
		l.logger.Warn(err.Error())
	}
}

func (l *pluginLog) allow(b *bucket) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return b.allow(time.Now())
}
