package recording

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// Recording is the life of one instance.
type Recording struct {
	Header
	Steps []Step
	// Answered is the number of steps whose effects are known. The rest were
	// outstanding when the plugin or the recording ended.
	Answered int
}

// Step is one call of Handle.
type Step struct {
	Now     time.Duration
	Event   sdk.Event
	Effects sdk.Effects
}

// Load reads the recording in a file.
func Load(path string) (*Recording, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	recording, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return recording, nil
}

// Read reads a recording. A last line that was cut short is left out, so one
// that is still being written can be read.
func Read(in io.Reader) (*Recording, error) {
	lines := bufio.NewReader(in)
	r := &Recording{}
	first, err := lines.ReadBytes('\n')
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if json.Unmarshal(first, &r.Header) != nil || r.Format != format {
		return nil, errors.New("not a Weft recording")
	}
	if r.Version != Version {
		return nil, fmt.Errorf("the recording has format version %d, and this build reads version %d", r.Version, Version)
	}
	for number := 2; ; number++ {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return r, nil
		} else if err == nil {
			err = r.add(line)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
}

func (r *Recording) add(text []byte) error {
	var line contract.RecordingLine
	if err := protojson.Unmarshal(text, &line); err != nil {
		return err
	}
	switch kind := line.Kind.(type) {
	case *contract.RecordingLine_Event:
		now, event, err := codec.DecodeEvent(kind.Event)
		if opened, ok := event.(sdk.DeviceOpened); ok && opened.Error == "" {
			opened.Error = "a recording holds no descriptors"
			event = opened
		}
		r.Steps = append(r.Steps, Step{Now: now, Event: event})
		return err
	case *contract.RecordingLine_Result:
		return AddResult(r.Steps, kind.Result)
	case *contract.RecordingLine_Answered:
		r.Answered = int(min(kind.Answered, uint64(len(r.Steps))))
	}
	return nil
}

// AddResult appends effects to the step that they answer.
func AddResult(steps []Step, result *contract.Result) error {
	if result.GetEvent() >= uint64(len(steps)) {
		return fmt.Errorf("effects of event %d, when there are %d events", result.GetEvent(), len(steps))
	}
	effects, err := codec.DecodeEffects(result.GetEffects())
	step := &steps[result.GetEvent()]
	step.Effects = append(step.Effects, effects...)
	return err
}
