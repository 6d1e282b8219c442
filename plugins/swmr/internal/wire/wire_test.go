package wire

import (
	"reflect"
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

var (
	discovery = Discovery{Source: 1, Number: 300, Target: 5}
	advert    = ondemand.Advert{Label: ondemand.Label{Seq: 9, Rank: 16}, Distance: 1}
	examples  = map[string]Message{
		"\x01\x01\x02\x09\x01\x07\x01\x03\x01\x05\x03": {Sender: 2, Hello: &Hello{Seq: 9, Hello: ondemand.Hello{
			Active: true, Epoch: 7, Heard: []sdk.NodeID{3}, Keeps: []ondemand.Keep{{Node: 5, Via: 3}},
		}}},
		"\x01\x02\x02\x01\xac\x02\x05\x01\x04\x09\x10\x01\x01\x02": {Sender: 2, Request: &Request{
			Discovery: discovery, SeqKnown: true, Seq: 4, Back: advert, Path: Path{2},
		}},
		"\x01\x03\x02\x01\xac\x02\x05\x01\x09\x10\x01\x01\x02\x02\x03\x04": {Sender: 2, Reply: &Reply{
			Discovery: discovery, Second: true, Route: advert, Path: Path{2}, Other: Path{3, 4},
		}},
		"\x01\x04\x06\x01\xac\x02\x05\x02\x09\x10\x01": {Sender: 6, Offer: &Offer{Discovery: discovery, To: 2, Route: advert}},
		"\x01\x05\x02\x02\x05\x06":                     {Sender: 2, Error: &Error{Unreachable: []sdk.NodeID{5, 6}}},
	}
)

func TestExamples(t *testing.T) {
	for data, message := range examples {
		if got, err := Decode([]byte(data)); err != nil || !reflect.DeepEqual(got, message) || string(message.Encode()) != data {
			t.Errorf("%x reads as %+v, %v, and is written as %x", data, got, err, message.Encode())
		}
		for size := range len(data) {
			if _, err := Decode([]byte(data[:size])); err == nil {
				t.Errorf("the first %d bytes of %x were accepted", size, data)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for data, want := range map[string]string{
		"\x02\x05\x02\x00":                 "version 2",
		"\x01\x09\x02":                     "type 9",
		"\x01\x05\x02\x00\x00":             "bytes follow",
		"\x01\x05\xff\xff\xff\xff\x7f\x00": "too large",
		string(Message{Request: &Request{Path: make(Path, MaxRelays+1)}}.Encode()): "too many relays",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x gives %v, not %q", data, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for data := range examples {
		f.Add([]byte(data))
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
