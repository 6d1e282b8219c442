package launch

import "strings"

// maxLine is the length at which a line of output is broken.
const maxLine = 4096

// lineWriter calls line for each line written to it that is not blank.
type lineWriter struct {
	line    func(string)
	partial []byte
}

func (w *lineWriter) Write(data []byte) (int, error) {
	for _, b := range data {
		if b != '\n' {
			w.partial = append(w.partial, b)
		}
		if b == '\n' || len(w.partial) == maxLine {
			w.flush()
		}
	}
	return len(data), nil
}

func (w *lineWriter) flush() {
	if text := strings.TrimSpace(string(w.partial)); text != "" {
		w.line(text)
	}
	w.partial = w.partial[:0]
}
