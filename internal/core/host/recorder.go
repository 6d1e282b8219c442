package host

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

const (
	// maxRecording ends a recording. Its start cannot be dropped instead, as a
	// replay needs every event.
	maxRecording   = 64 << 20
	keptRecordings = 8
	recordingName  = "20060102T150405.000Z.jsonl"
)

// recorder writes one process's recording. A nil one records nothing.
type recorder struct {
	instance *Instance

	mu     sync.Mutex
	file   *os.File
	writer *recording.Writer
}

func (i *Instance) startRecording(info sdk.Info) *recorder {
	file, err := createRecording(filepath.Join(i.host.stateDir, "recordings", i.name))
	if err != nil {
		i.complain(fmt.Errorf("cannot record: %w", err))
		return nil
	}
	i.update(func(s *Status) { s.Recording = file.Name() })
	return &recorder{instance: i, file: file, writer: recording.NewWriter(file, info.Name, info.Version)}
}

// createRecording makes a file named for the time, and removes the oldest.
func createRecording(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	older, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	older = slices.DeleteFunc(older, func(file os.DirEntry) bool {
		_, err := time.Parse(recordingName, file.Name())
		return err != nil
	})
	for _, old := range older[:max(0, len(older)-keptRecordings+1)] {
		if err := os.Remove(filepath.Join(dir, old.Name())); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(filepath.Join(dir, time.Now().UTC().Format(recordingName)), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

func (r *recorder) input(input *contract.Input) {
	r.write(func() error { return r.writer.Input(input) })
}

func (r *recorder) output(output *contract.Output) {
	r.write(func() error { return r.writer.Output(output) })
}

func (r *recorder) write(write func() error) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.file == nil {
		return
	}
	err := write()
	if err == nil && r.writer.Size() > maxRecording {
		err = fmt.Errorf("%s has reached %d MiB", r.file.Name(), maxRecording>>20)
	}
	if err != nil {
		r.instance.complain(fmt.Errorf("recording ended: %w", err))
		r.close()
	}
}

func (r *recorder) close() {
	if r != nil && r.file != nil {
		r.file.Close()
		r.file = nil
		r.instance.update(func(s *Status) { s.Recording = "" })
	}
}
