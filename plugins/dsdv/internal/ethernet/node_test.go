package ethernet

import (
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
)

func configOf(leaves string) []byte { return []byte(`{"weft-dsdv:dsdv":{"config":` + leaves + `}}`) }

func TestWrongConfigurationNamesItsCause(t *testing.T) {
	for leaves, want := range map[string]string{
		`{"ether-type":2048}`:          "IPv4",
		`{"ether-type":1500}`:          "ether-type",
		`{"ethernet-interface":"a/b"}`: "ethernet-interface",
		`{"ethernet-mtu":20}`:          "ethernet-mtu",
		`{"hold-time":10}`:             "hold-time",
	} {
		if _, err := ParseConfig(configOf(leaves)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", leaves, err, want)
		}
	}
}

func TestMTUFollowsTheSmallestLinkButNotTheInterfaceItself(t *testing.T) {
	node, out := NewSimulated(), &sdk.Effects{}
	node.Handle(0, sdk.Start{Node: 1, Config: configOf(`{"ethernet-interface":"mesh0"}`)}, out)
	for i, c := range []struct {
		name      string
		mtu, want int
	}{{"eth0", 9000, 1500}, {"eth1", 1500, 1430}, {"mesh0", 1430, 1430}} {
		link := sdk.Interface{Index: uint32(1 + i), Name: c.name, MAC: sdk.MAC{2, byte(i)}, MTU: c.mtu}
		if node.Handle(0, sdk.InterfaceUp{Interface: link}, out); node.Bridge.Config.MTU != c.want {
			t.Errorf("with %s the MTU is %d, want %d", c.name, node.Bridge.Config.MTU, c.want)
		}
	}
}
