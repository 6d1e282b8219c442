package access

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/config"
)

const (
	auditVersion = 1
	// maxLogSize is the size at which a log is renamed to end in ".1".
	maxLogSize = 16 << 20
	// A commit's record is cut short past these; the history has it in full.
	maxChanges, maxValue = 1000, 1000
)

// Record is one line of an audit log.
type Record struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	// Event is "commit", "call" or "handshake".
	Event   string          `json:"event"`
	User    string          `json:"user,omitempty"`
	From    string          `json:"from,omitempty"`
	Method  string          `json:"method,omitempty"`
	Outcome string          `json:"outcome,omitempty"`
	Detail  string          `json:"detail,omitempty"`
	Commit  uint64          `json:"commit,omitempty"`
	Changes []config.Change `json:"changes,omitempty"`
	// Omitted counts the changes that are not listed.
	Omitted int `json:"omitted,omitempty"`
}

// Audit writes audit.log and refusals.log. They are apart so that a flood of
// strangers cannot rotate away the record of who changed what.
type Audit struct {
	dir string
	log *slog.Logger
	// Lost counts the records that could not be written.
	Lost atomic.Uint64

	mu         sync.Mutex
	lastWarned time.Time
}

// NewAudit returns an audit whose files are in dir.
func NewAudit(dir string, log *slog.Logger) *Audit { return &Audit{dir: dir, log: log} }

// Commit records a change of configuration.
func (a *Audit) Commit(result config.Result) {
	changes := config.Diff(result.Previous, result.Next)
	a.log.Info("configuration committed", "commit", result.Number, "user", result.User, "changes", len(changes))
	record := Record{Event: "commit", User: result.User, Detail: result.Comment, Commit: result.Number}
	record.Changes, record.Omitted = changes[:min(len(changes), maxChanges)], max(len(changes)-maxChanges, 0)
	for i, change := range record.Changes {
		record.Changes[i].Old, record.Changes[i].New = shorten(change.Old), shorten(change.New)
	}
	a.Write(record)
}

func shorten(text string) string {
	if len(text) <= maxValue {
		return text
	}
	return fmt.Sprintf("%s... (%d bytes)", text[:maxValue], len(text))
}

// Write records something that an admitted caller did.
func (a *Audit) Write(record Record) { a.append("audit.log", record) }

// Refusal records a caller who was turned away. The daemon's own log gets at
// most one a second.
func (a *Audit) Refusal(record Record) {
	record.User = shorten(record.User)
	a.append("refusals.log", record)
	a.warn("caller refused", "user", record.User, "from", record.From, "reason", record.Detail)
}

func (a *Audit) warn(message string, args ...any) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if time.Since(a.lastWarned) >= time.Second {
		a.lastWarned = time.Now()
		a.log.Warn(message, args...)
	}
}

func (a *Audit) append(name string, record Record) {
	record.Version, record.Time = auditVersion, time.Now()
	line, err := json.Marshal(record)
	if err == nil {
		err = a.appendLine(filepath.Join(a.dir, name), append(line, '\n'))
	}
	if err != nil {
		a.Lost.Add(1)
		a.warn("an audit record was lost", "error", err)
	}
}

// appendLine opens the file each time, so that logrotate may move it at will.
func (a *Audit) appendLine(path string, line []byte) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if info, err := os.Stat(path); err == nil && info.Size() >= maxLogSize {
		if err := os.Rename(path, path+".1"); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(line)
	return errors.Join(err, file.Close())
}
