package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
)

func unhex(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func entriesOf(a Advertisement) []Entry {
	entries := make([]Entry, a.Count)
	for i := range entries {
		a.Read(i, &entries[i])
	}
	return entries
}

var (
	sampleHeader = Header{Node: 0x01020304, MAC: sdk.MAC{0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6}}
	sampleEntry  = Entry{
		MAC: sdk.MAC{0xb1, 0xb2, 0xb3, 0xb4, 0xb5, 0xb6}, Sequence: 0x1234, Node: 0x05060708, Metric: 0x0a0b0c0d, Hops: 9,
	}
)

func TestAdvertisementBytes(t *testing.T) {
	broken, host, bridging := sampleEntry, sampleEntry, sampleHeader
	broken.Sequence, broken.Metric = 0x1235, Infinity
	host.Host = true
	bridging.Link = sdk.MAC{0xc1, 0xc2, 0xc3, 0xc4, 0xc5, 0xc6}
	for name, c := range map[string]struct {
		header  Header
		entries []Entry
		want    string
	}{
		"table A.1": {sampleHeader, nil, "10 00 00 01020304 a1a2a3a4a5a6 00 14 00"},
		"table A.2": {sampleHeader, []Entry{sampleEntry, broken}, `10 00 00 01020304 a1a2a3a4a5a6 02 14 00
			b1b2b3b4b5b6 1234 05060708 0a0b0c0d 09 000000
			b1b2b3b4b5b6 1235 05060708 ffffffff 09 000000`},
		"our extensions": {bridging, []Entry{host}, `18 00 00 01020304 a1a2a3a4a5a6 01 14 6c6e6b c1c2c3c4c5c6
			b1b2b3b4b5b6 1234 05060708 0a0b0c0d 09 687374`},
	} {
		t.Run(name, func(t *testing.T) {
			want := unhex(t, c.want)
			if got := c.header.Encode(c.entries); !bytes.Equal(got, want) {
				t.Errorf("encoded\n%x, want\n%x", got, want)
			}
			got, err := ParseAdvertisement(want)
			if err != nil || got.Header != c.header || !slices.Equal(entriesOf(got), c.entries) {
				t.Errorf("decoded %+v, %v", got, err)
			}
		})
	}
}

func TestForeignExtensionsAreSkipped(t *testing.T) {
	const entry = "b1b2b3b4b5b6 1234 05060708 0a0b0c0d 09 ffffff ffffffff"
	got, err := ParseAdvertisement(unhex(t, "18 00 00 01020304 a1a2a3a4a5a6 02 18 ff ffffffffffffffff"+entry+entry))
	if err != nil || got.Header != sampleHeader || !slices.Equal(entriesOf(got), []Entry{sampleEntry, sampleEntry}) {
		t.Errorf("decoded %+v, %v", got, err)
	}
}

func TestMalformedAdvertisements(t *testing.T) {
	for _, c := range []struct {
		offset int
		value  byte
		want   error
	}{
		{0, 12, ErrHeaderLength}, {0, 17, ErrHeaderLength}, {0, 20, ErrTruncated},
		{1, 1, ErrType}, {2, 1, ErrAlgorithm}, {13, 2, ErrTruncated},
		{14, 16, ErrEntryLength}, {14, 21, ErrEntryLength},
	} {
		message := sampleHeader.Encode([]Entry{sampleEntry})
		message[c.offset] = c.value
		if _, err := ParseAdvertisement(message); !errors.Is(err, c.want) {
			t.Errorf("byte %d = %d: got %v, want %v", c.offset, c.value, err, c.want)
		}
	}
}

func TestCapacityHonoursTheMTUAndTheCountField(t *testing.T) {
	if got := sampleHeader.Capacity(1232); got != 60 {
		t.Errorf("1232 bytes hold %d entries, want 60", got)
	}
	if got := sampleHeader.Capacity(9000); got != 255 {
		t.Errorf("9000 bytes hold %d entries, want 255", got)
	}
}

func TestSequenceIsASerialNumber(t *testing.T) {
	if !Sequence(2).After(65534) || Sequence(65534).After(2) || Sequence(4).After(4) {
		t.Error("wrong order across the wrap")
	}
	if Sequence(65535).NextEven() != 0 || Sequence(4).NextEven() != 6 {
		t.Error("wrong next even number")
	}
}

func FuzzParseAdvertisement(f *testing.F) {
	f.Add(sampleHeader.Encode([]Entry{sampleEntry}))
	f.Fuzz(func(t *testing.T, message []byte) {
		first, err := ParseAdvertisement(message)
		if err != nil {
			return
		}
		again, err := ParseAdvertisement(first.Encode(entriesOf(first)))
		if err != nil || again.Header != first.Header || !slices.Equal(entriesOf(again), entriesOf(first)) {
			t.Errorf("%+v came back as %+v, %v", first, again, err)
		}
	})
}
