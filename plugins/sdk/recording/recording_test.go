package recording

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

var neighbor = sdk.Neighbor{Interface: 2, Addr: netip.MustParseAddr("fe80::1")}

func sample() *Recording {
	return &Recording{Header: Header{format, Version, "mine", "1"}, Answered: 2, Steps: []Step{
		{Event: sdk.Start{Node: 1, Seed: 1 << 63, Config: []byte(`{"big":18446744073709551615}`)}},
		{Now: time.Second, Event: sdk.Packet{From: neighbor, Payload: []byte{1, 0xff}}, Effects: sdk.Effects{
			sdk.SetPath{Node: 2, NextHops: []sdk.NextHop{{Neighbor: neighbor, Plane: "p"}}},
		}},
		{Now: time.Minute, Event: sdk.Timer{ID: 1}},
	}}
}

func saved(tb testing.TB) []byte {
	path := filepath.Join(tb.TempDir(), "saved.jsonl")
	if err := sample().Save(path); err != nil {
		tb.Fatal(err)
	}
	text, _ := os.ReadFile(path)
	return text
}

func TestRoundTripEvenIfCutShort(t *testing.T) {
	got, err := Read(bytes.NewReader(append(saved(t), `{"event":{"no`...)))
	if err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	const header = `{"format":"weft-recording","version":1}` + "\n"
	for text, want := range map[string]string{
		"":   "not a Weft recording",
		"{}": "not a Weft recording",
		`{"format":"weft-recording","version":9}`:  "version 9, and this build reads version 1",
		header + "nonsense\n":                      "line 2",
		header + `{"result":{"event":"4"}}` + "\n": "line 2: effects of event 4, when there are 0",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", text, err, want)
		}
	}
}

func TestSecretsAreMasked(t *testing.T) {
	got := maskJSON([]byte(`{"m:x":[{"auth-password":"abc","key-id":"7","keys":["dd"],"network-key":"beef","monkey":"ok"}]}`))
	want := `{"m:x":[{"auth-password":"000","key-id":"7","keys":["00"],"monkey":"ok","network-key":"0000"}]}`
	if string(got) != want {
		t.Errorf("got %s", got)
	}
	if got := maskJSON([]byte(`{"password":"abc`)); got != nil {
		t.Errorf("an unreadable document was kept: %s", got)
	}
}

func TestCompareShowsTheFirstDifference(t *testing.T) {
	replayed := sample()
	replayed.Steps[2].Effects.Add(sdk.Synchronized{})
	replayed.Answered = 3
	if err := sample().Compare(replayed); err != nil {
		t.Errorf("an unanswered step was compared: %v", err)
	}
	replayed.Steps[1].Effects = nil
	const want = `event 1 at 1s, Packet{From:fe80::1%2 Payload:01ff}: effect 0 differs
  want SetPath{Node:2 NextHops:[{Neighbor:fe80::1%2 Plane:"p"}]}
  got  nothing`
	if err := sample().Compare(replayed); err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(saved(f))
	f.Fuzz(func(t *testing.T, text []byte) {
		if r, err := Read(bytes.NewReader(text)); err == nil {
			if r.Answered > len(r.Steps) || slices.ContainsFunc(r.Steps, func(s Step) bool { return Format(s.Event) == "" }) {
				t.Errorf("read %+v", r)
			}
		}
	})
}
