// Package recording stores the events that an instance was given and the
// effects that it returned, so that a run in the field can be repeated.
//
// A recording is JSON lines: a [Header], then the contract's RecordingLine in
// protobuf's JSON form.
package recording

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"os"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

const (
	format = "weft-recording"
	// Version is the version of the file format.
	Version = 1
)

// Header is a recording's first line.
type Header struct {
	Format        string `json:"format"`
	Version       int    `json:"version"`
	Plugin        string `json:"plugin"`
	PluginVersion string `json:"plugin-version"`
}

// Writer writes a recording. It is not safe for concurrent use.
type Writer struct {
	out      *bufio.Writer
	size     int64
	answered uint64
	err      error
}

// NewWriter begins the recording of one instance.
func NewWriter(out io.Writer, plugin, pluginVersion string) *Writer {
	w := &Writer{out: bufio.NewWriter(out)}
	w.writeLine(json.Marshal(Header{format, Version, plugin, pluginVersion}))
	return w
}

// Input records events, with their secrets masked. Call it before they are
// sent, so that one that kills the plugin is kept.
func (w *Writer) Input(input *contract.Input) error {
	for _, event := range input.GetEvents() {
		w.writeEvent(event)
	}
	return w.flush()
}

// Output records effects.
func (w *Writer) Output(output *contract.Output) error {
	for _, result := range output.GetResults() {
		w.writeResult(result)
	}
	if output.GetHandled() > w.answered {
		w.answered = output.GetHandled()
		w.write(&contract.RecordingLine{Kind: &contract.RecordingLine_Answered{Answered: w.answered}})
	}
	return w.flush()
}

// Size returns the number of bytes written.
func (w *Writer) Size() int64 { return w.size }

func (w *Writer) writeEvent(event *contract.Event) {
	w.write(&contract.RecordingLine{Kind: &contract.RecordingLine_Event{Event: maskEvent(event)}})
}

func (w *Writer) writeResult(result *contract.Result) {
	w.write(&contract.RecordingLine{Kind: &contract.RecordingLine_Result{Result: result}})
}

func (w *Writer) write(line *contract.RecordingLine) { w.writeLine(protojson.Marshal(line)) }

func (w *Writer) writeLine(text []byte, err error) {
	// protojson varies its spacing on purpose, which would upset a diff.
	var compact bytes.Buffer
	if err == nil {
		err = json.Compact(&compact, text)
	}
	if err != nil {
		w.err = err
		return
	}
	compact.WriteByte('\n')
	w.size += int64(compact.Len())
	_, _ = w.out.Write(compact.Bytes()) // Flush reports the error.
}

func (w *Writer) flush() error {
	if w.err != nil {
		return w.err
	}
	return w.out.Flush()
}

// Save writes a recording to a file that only its owner may read.
func (r *Recording) Save(path string) error {
	var text bytes.Buffer
	w := NewWriter(&text, r.Plugin, r.PluginVersion)
	for i, step := range r.Steps {
		w.writeEvent(codec.EncodeEvent(step.Now, step.Event))
		if len(step.Effects) > 0 {
			w.writeResult(&contract.Result{Event: uint64(i), Effects: codec.EncodeEffects(step.Effects)})
		}
	}
	if err := w.Output(&contract.Output{Handled: uint64(r.Answered)}); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o600)
}
