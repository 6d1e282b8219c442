package wire

import (
	"reflect"
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

var examples = []Message{
	Request{Gratuitous: true, UnknownSeq: true, HopCount: 2, ID: 7, Destination: 5, Originator: 1, OriginatorSeq: 9, TTL: 3},
	Request{DestinationOnly: true, Destination: 1 << 31, DestinationSeq: 4, LastHop: new(sdk.NodeID(2))},
	Reply{AckRequired: true, HopCount: 1, Destination: 5, DestinationSeq: 4, Originator: 1, Lifetime: 3000, LastHop: new(sdk.NodeID(4))},
	// This hello takes two extensions.
	Reply{Destination: 5, Originator: 5, Hello: &ondemand.Hello{Active: true, Heard: make([]sdk.NodeID, 300)}},
	Error{NoDelete: true, Unreachable: []Unreachable{{Node: 5, Seq: 4}, {Node: 6, Seq: 1}}},
	Ack{},
}

func TestExamples(t *testing.T) {
	for _, message := range examples {
		if got, err := Decode(message.Encode()); err != nil || !reflect.DeepEqual(got, message) {
			t.Errorf("%+v came back as %+v, %v", message, got, err)
		}
	}
}

func TestUnknownExtensionIsSkipped(t *testing.T) {
	if got, err := Decode(append(examples[0].Encode(), 2, 4, 0, 0, 3, 232)); err != nil || !reflect.DeepEqual(got, examples[0]) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	request := string(examples[0].Encode())
	for data, want := range map[string]string{
		"":                       "cut short",
		request[:30]:             "cut short",
		request + "\x02\x04":     "cut short",
		request + "\x80\x01\x00": "extension 128",
		"\x09\x00":               "type 9",
		"\x03\x00\x00\x00":       "no destination",
		strings.Replace(request, "\xfd", "\x20", 1): "not a node's",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x gives %v, not %q", data, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, message := range examples {
		f.Add(message.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := Decode(message.Encode()); err != nil || !reflect.DeepEqual(again, message) {
			t.Errorf("%+v came back as %+v, %v", message, again, err)
		}
	})
}
