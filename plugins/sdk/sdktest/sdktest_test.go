package sdktest_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/sdktest"
)

// handler is a protocol without state.
type handler func(now time.Duration, event sdk.Event, out *sdk.Effects)

func (h handler) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) { h(now, event, out) }
func (handler) Report(sdk.Report)                                             {}

func (h handler) plugin() sdk.Plugin {
	return sdk.Plugin{Info: sdk.Info{Name: "test"}, New: func() sdk.Protocol { return h }}
}

// witness notes why a test would have failed.
type witness struct {
	testing.TB
	failure string
}

func (w *witness) Fatalf(format string, args ...any) {
	w.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func wantFailure(t *testing.T, want string, test func(testing.TB)) {
	t.Helper()
	w, done := &witness{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		test(w)
	}()
	if <-done; !strings.Contains(w.failure, want) {
		t.Errorf("the failure is %q, want %q", w.failure, want)
	}
}

func TestFaultyProtocolsFail(t *testing.T) {
	for want, faulty := range map[string]handler{
		"not deterministic": func(_ time.Duration, _ sdk.Event, out *sdk.Effects) { out.Add(sdk.Announce{Rank: rand.Uint64()}) },
		"time stands still": func(now time.Duration, _ sdk.Event, out *sdk.Effects) { out.Add(sdk.SetTimer{At: now}) },
		"sent 2000 bytes": func(_ time.Duration, _ sdk.Event, out *sdk.Effects) {
			out.Add(sdk.Send{To: sdk.Neighbor{Interface: 1}, Payload: make([]byte, 2000)})
		},
	} {
		wantFailure(t, want, func(tb testing.TB) {
			network := sdktest.New(tb, faulty.plugin())
			network.Add(1, "")
			network.Add(2, "")
			network.Link(1, 2)
			network.Run(time.Second)
		})
	}
}

// neighbors sets a path to each neighbour that the core senses.
var neighbors handler = func(_ time.Duration, event sdk.Event, out *sdk.Effects) {
	switch event := event.(type) {
	case sdk.Start:
		out.Add(sdk.Sense{Interval: time.Second})
	case sdk.NeighborUp:
		out.Add(sdk.SetPath{Node: event.Node, NextHops: []sdk.NextHop{{Neighbor: event.Neighbor}}})
	}
}

func pair(tb testing.TB) (*sdktest.Network, *sdktest.Link) {
	network := sdktest.New(tb, neighbors.plugin())
	network.Add(1, "")
	network.Add(2, "")
	link := network.Link(1, 2)
	network.Run(time.Second)
	return network, link
}

func TestLinksAreSensed(t *testing.T) {
	network, link := pair(t)
	if way := network.Trace(1, 2); !slices.Equal(way, []sdk.NodeID{1, 2}) {
		t.Errorf("the way is %v", way)
	}
	link.Silence()
	network.Run(time.Minute)
	history := network.Node(1).History
	last := history[len(history)-1]
	if _, lost := last.Event.(sdk.NeighborLost); !lost || last.Now != 4*time.Second || network.Trace(1, 2) != nil {
		t.Errorf("after a silent cut: %+v", last)
	}
}

func TestReplayCatchesAChange(t *testing.T) {
	network, _ := pair(t)
	path := filepath.Join(t.TempDir(), "pair.jsonl")
	if err := network.Node(1).Recording().Save(path); err != nil {
		t.Fatal(err)
	}
	t.Setenv("WEFT_UPDATE", "")
	sdktest.Replay(t, neighbors.plugin(), path)
	mute := handler(func(time.Duration, sdk.Event, *sdk.Effects) {}).plugin()
	wantFailure(t, "want Sense{Interval:1s}", func(tb testing.TB) { sdktest.Replay(tb, mute, path) })
	t.Setenv("WEFT_UPDATE", "1")
	sdktest.Replay(t, mute, path)
	t.Setenv("WEFT_UPDATE", "")
	sdktest.Replay(t, mute, path)
}

const module = `module m { namespace "urn:m"; prefix m;
  container m {
    leaf setting { type string; }
    list item { config false; key "id";
      leaf id { type uint8; }
      leaf same { type leafref { path "../id"; } }
      leaf share { type decimal64 { fraction-digits 2; range "0..1"; } }
      leaf-list tags { type string { pattern "[a-z]+"; } }
      choice c { leaf mode { type union { type boolean; type enumeration { enum auto; } } } }
    } } }`

func TestStateIsCheckedAgainstYANG(t *testing.T) {
	schema, err := sdktest.NewSchema(sdk.Info{Modules: map[string]string{"m": module}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	const item = "/m/item[id=1]/"
	good := sdk.Leaves{item + "same": int64(1), item + "share": 0.5, item + "tags": []any{"a"}, item + "mode": "auto"}
	if err := schema.Check(good); err != nil {
		t.Error(err)
	}
	for want, bad := range map[string]sdk.Leaves{
		`no "typo"`:             {item + "typo": true},
		"configuration":         {"/m/setting": "x"},
		"keys [id], not []":     {"/m/item/share": 0.5},
		"not a leaf":            {"/m": true},
		"takes a slice":         {item + "tags": "a"},
		"not a valid leafref":   {item + "same": uint64(256)},
		"not a valid decimal64": {item + "share": 1.5},
		"not a valid string":    {item + "tags": []any{"a", "B"}},
		"not a valid union":     {item + "mode": "manual"},
	} {
		if err := schema.Check(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %s", bad, err, want)
		}
	}
}

func TestYANGThatTheDaemonRefusesIsRefused(t *testing.T) {
	for want, body := range map[string]string{
		"in terms of itself":      `grouping g { container c { uses g; } } uses g;`,
		`"must" is not supported`: `leaf a { type int8; must ". > 1"; }`,
		"module o is not loaded":  `import o { prefix o; }`,
	} {
		source := `module m { namespace "urn:m"; prefix m; ` + body + ` }`
		_, err := sdktest.NewSchema(sdk.Info{Modules: map[string]string{"m": source}}, nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", body, err, want)
		}
	}
}
