package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEverySavedFormGivesTheSameText(t *testing.T) {
	const want = "name: Zürich 北京 🛰\ncost: 3\n"
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for _, form := range encodings {
		for _, newline := range []string{"\n", "\r\n", "\r"} {
			saved, err := form.NewEncoder().String(strings.ReplaceAll(want, "\n", newline))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode("f", []byte(saved)); err != nil || string(got) != want {
				t.Errorf("%v with %q: got %q, %v", form, newline, got, err)
			}
		}
	}
}

func TestRefusalsNameTheLineAndCause(t *testing.T) {
	for input, want := range map[string]string{
		"a\r\nZ\xfcrich\n":                 "f:2: byte 0xfc is not UTF-8",
		"first\nsecond\nthi\x00rd":         "f:3: holds a NUL byte",
		"\xff\xfea\x00\n\x00b":             "f:2: the UTF-16 text ends",
		"\xff\xfea\x00\x00\xd8b\x00":       "f:1: not valid UTF-16",
		"\xff\xfe\x00\x00\xff\xff\xff\xff": "f:1: not valid UTF-32",
	} {
		if _, err := Decode("f", []byte(input)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", input, err, want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := Read(path, 5); err != nil || string(text) != "12345" {
		t.Errorf("at the limit: %q, %v", text, err)
	}
	if _, err := Read(path, 4); err == nil || !strings.Contains(err.Error(), "limit of 4 bytes") {
		t.Errorf("file past the limit: %v", err)
	}
	if _, err := ReadFrom("stdin", strings.NewReader("12345"), 4); err == nil {
		t.Error("a stream past the limit was read")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode("f", data); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("unclean text %q", text)
		}
	})
}
