package model

import (
	"strings"
	"testing"
)

func TestParseRefuses(t *testing.T) {
	for leaves, want := range map[string]string{
		`"wakeup-order":16`:               "outside specified ranges",
		`"ases-on":true,"ses-on":true`:    "ases-on excludes",
		`"ses-on":true,"wakeup-order":6`:  "active-order 15 exceeds wakeup-order 6",
		`"max-num-ases-retries":"plenty"`: "max-num-ases-retries",
	} {
		_, err := Parse([]byte(`{"weft-wpan:wpan":{"mib":{"config":{` + leaves + `}}}}`))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", leaves, err, want)
		}
	}
}

func TestWithLeavesTheOriginal(t *testing.T) {
	original := &MIB{TtlOfHello: new(uint8(2))}
	changed, err := original.With("ttl-of-hello", []byte("3"))
	if err != nil || changed.GetTtlOfHello() != 3 || original.GetTtlOfHello() != 2 {
		t.Errorf("changed %d, original %d, %v", changed.GetTtlOfHello(), original.GetTtlOfHello(), err)
	}
}
