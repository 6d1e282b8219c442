// Package textfile turns a file, as people and their editors save it, into
// clean text: UTF-8 with no byte-order mark, and lines that end in "\n".
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Error says why a file is not usable text.
type Error struct {
	Name string
	// Line counts from 1, and is 0 when the whole file is at fault.
	Line  int
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.Name, e.Cause)
	}
	return fmt.Sprintf("%s:%d: %s", e.Name, e.Line, e.Cause)
}

// Read returns the text of a file of at most limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, &Error{Name: path, Cause: "is a directory, not a file"}
	case info.Size() > limit:
		return nil, tooLarge(path, limit)
	}
	return ReadFrom(path, file, limit)
}

// ReadFrom is [Read] for a stream, which errors call name.
func ReadFrom(name string, source io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(source, limit+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(name, limit)
	}
	return Decode(name, data)
}

func tooLarge(name string, limit int64) error {
	size := fmt.Sprintf("%d bytes", limit)
	if limit%(1<<20) == 0 {
		size = fmt.Sprintf("%d MiB", limit>>20)
	}
	return &Error{Name: name, Cause: "larger than the limit of " + size}
}

// Decode converts UTF-8, UTF-16 or marked UTF-32. A legacy code page cannot be
// told from another, so it is refused. The result may share memory with data.
func Decode(name string, data []byte) ([]byte, error) {
	text, err := transcode(data)
	for bytes.HasPrefix(text, utf8Mark) {
		text = text[len(utf8Mark):]
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if err == nil {
		text, err = checked(bytes.TrimSuffix(text, dosEnd))
	}
	if err != nil {
		return nil, &Error{Name: name, Line: 1 + bytes.Count(text, []byte("\n")), Cause: err.Error()}
	}
	return text, nil
}

var (
	utf8Mark = []byte("\ufeff")
	dosEnd   = []byte{0x1a}
)

// transcode returns UTF-8, or on failure the text that precedes the fault.
func transcode(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe, 0, 0}):
		return fromUTF32(data, binary.LittleEndian)
	case bytes.HasPrefix(data, []byte{0, 0, 0xfe, 0xff}):
		return fromUTF32(data, binary.BigEndian)
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), mostlyZero(data, 1):
		return fromUTF16(data, binary.LittleEndian)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), mostlyZero(data, 0):
		return fromUTF16(data, binary.BigEndian)
	}
	return data, nil
}

// mostlyZero recognises unmarked UTF-16 by the high bytes of its ASCII.
func mostlyZero(data []byte, offset int) bool {
	pairs := min(len(data)/2, 512)
	ascii := 0
	for i := range pairs {
		if data[2*i+offset] == 0 && data[2*i+1-offset] != 0 {
			ascii++
		}
	}
	return ascii*3 > pairs
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		char := rune(order.Uint16(data))
		if utf16.IsSurrogate(char) {
			if len(data) < 4 {
				break
			}
			data = data[2:]
			if char = utf16.DecodeRune(char, rune(order.Uint16(data))); char == utf8.RuneError {
				return text, errors.New("not valid UTF-16; save the file as UTF-8")
			}
		}
		text = utf8.AppendRune(text, char)
	}
	if len(data) > 0 {
		return text, errors.New("the UTF-16 text ends in the middle of a character")
	}
	return text, nil
}

func fromUTF32(data []byte, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/4)
	for ; len(data) > 0; data = data[4:] {
		if len(data) < 4 || !utf8.ValidRune(rune(order.Uint32(data))) {
			return text, errors.New("not valid UTF-32; save the file as UTF-8")
		}
		text = utf8.AppendRune(text, rune(order.Uint32(data)))
	}
	return text, nil
}

// checked returns text, or on failure the part that precedes the fault.
func checked(text []byte) ([]byte, error) {
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return text[:at], errors.New("holds a NUL byte, so it is not a text file")
	}
	if utf8.Valid(text) {
		return text, nil
	}
	for at := 0; ; {
		char, size := utf8.DecodeRune(text[at:])
		if char == utf8.RuneError && size == 1 {
			return text[:at], fmt.Errorf("byte 0x%02x is not UTF-8, and its code page is unknown; save the file as UTF-8", text[at])
		}
		at += size
	}
}
