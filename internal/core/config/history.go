package config

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/schema"
)

// The history keeps the newest commits within both limits, and at least two.
const (
	MaxCommits      = 100
	MaxHistoryBytes = 256 << 20
)

const (
	formatVersion = 1
	commitPattern = "%08d.jsonl"
	stagingName   = "next.tmp"
)

// Commit describes one stored configuration.
type Commit struct {
	Number  uint64    `json:"number"`
	Time    time.Time `json:"time"`
	User    string    `json:"user"`
	Comment string    `json:"comment,omitempty"`
}

// header is the first line of a commit's file. The second is the configuration
// in RFC 7951 form, and the third what is parked.
type header struct {
	Version int `json:"version"`
	Commit
	Startup fingerprint `json:"startup"`
}

// history is a directory with a file for each commit. The highest number is
// the running configuration, so one rename makes a commit.
type history struct {
	dir   string
	files []commitFile
}

type commitFile struct {
	number uint64
	size   int64
}

func openHistory(dir string) (*history, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	h := &history{dir: dir}
	for _, entry := range entries {
		var number uint64
		if _, err := fmt.Sscanf(entry.Name(), commitPattern, &number); err != nil || entry.Name() != filepath.Base(h.path(number)) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		h.files = append(h.files, commitFile{number, info.Size()})
	}
	h.unstage()
	return h, nil
}

func (h *history) path(number uint64) string {
	return filepath.Join(h.dir, fmt.Sprintf(commitPattern, number))
}

// latest returns the running commit's number, or 0 before the first.
func (h *history) latest() uint64 {
	if len(h.files) == 0 {
		return 0
	}
	return h.files[len(h.files)-1].number
}

func (h *history) parseHeader(number uint64, line []byte) (header, error) {
	var head header
	if err := json.Unmarshal(line, &head); err != nil {
		return head, h.damaged(number, err)
	}
	if head.Version != formatVersion {
		return head, fmt.Errorf("%s has format version %d, and this build reads version %d", h.path(number), head.Version, formatVersion)
	}
	return head, nil
}

func (h *history) damaged(number uint64, cause error) error {
	// The cause is not wrapped, or it would pass for the client's mistake.
	return fmt.Errorf("%s is damaged (%s); move it away to fall back to the commit before", h.path(number), cause.Error())
}

func (h *history) header(number uint64) (header, error) {
	file, err := os.Open(h.path(number))
	if err != nil {
		return header{}, err
	}
	defer file.Close()
	line, err := bufio.NewReader(file).ReadBytes('\n')
	if err != nil {
		return header{}, h.damaged(number, err)
	}
	return h.parseHeader(number, line)
}

// load reads a commit. Number 0 is the empty configuration before the first.
func (h *history) load(number uint64, model *schema.Schema) (header, *Config, error) {
	if number == 0 {
		return header{}, &Config{Schema: model}, nil
	}
	content, err := os.ReadFile(h.path(number))
	if errors.Is(err, fs.ErrNotExist) {
		return header{}, nil, fmt.Errorf("%w: %d", ErrUnknownCommit, number)
	} else if err != nil {
		return header{}, nil, err
	}
	first, rest, _ := bytes.Cut(content, []byte("\n"))
	second, third, _ := bytes.Cut(rest, []byte("\n"))
	head, err := h.parseHeader(number, first)
	if err != nil {
		return head, nil, err
	}
	var parked []parcel
	if err := json.Unmarshal(third, &parked); err != nil {
		return head, nil, h.damaged(number, err)
	}
	config, err := decode(model, second, parked)
	if err != nil {
		return head, nil, h.damaged(number, err)
	}
	return head, config, nil
}

// stage writes a commit to disk without making it count, and returns its size.
func (h *history) stage(head header, config *Config) (int64, error) {
	first, err := json.Marshal(head)
	if err != nil {
		return 0, err
	}
	third, err := json.Marshal(config.parked)
	if err != nil {
		return 0, err
	}
	content := bytes.Join([][]byte{first, config.JSON(), third, nil}, []byte("\n"))
	return int64(len(content)), writeSynced(filepath.Join(h.dir, stagingName), content)
}

func (h *history) unstage() { _ = os.Remove(filepath.Join(h.dir, stagingName)) }

// promote makes the staged commit the running one.
func (h *history) promote(size int64) error {
	number := h.latest() + 1
	if err := os.Rename(filepath.Join(h.dir, stagingName), h.path(number)); err != nil {
		return err
	}
	h.files = append(h.files, commitFile{number, size})
	if err := syncDir(h.dir); err != nil {
		return errors.Join(err, h.dropLatest())
	}
	var total int64
	for _, file := range h.files {
		total += file.size
	}
	for len(h.files) > MaxCommits || len(h.files) > 2 && total > MaxHistoryBytes {
		// A file that stays is pruned again after the next start.
		_ = os.Remove(h.path(h.files[0].number))
		total -= h.files[0].size
		h.files = slices.Delete(h.files, 0, 1)
	}
	return nil
}

func (h *history) dropLatest() error {
	if err := os.Remove(h.path(h.latest())); err != nil {
		return err
	}
	h.files = h.files[:len(h.files)-1]
	return nil
}

func writeSynced(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
