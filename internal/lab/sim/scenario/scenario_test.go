package scenario_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/sdk"
)

const header = "weft-scenario 1\n"

func TestScenarios(t *testing.T) { simtest.Scenarios(t, dsdv.Plugin, "testdata/*.scenario") }

func play(plugin sdk.Plugin, text string, params scenario.Params) (sim.Result, error) {
	parsed, err := scenario.Parse("test", text, params)
	if err != nil {
		return sim.Result{}, err
	}
	parsed.Options.Plugin = plugin
	return parsed.Run()
}

// echo is DSDV with two actions, and a fixed state.
type echo struct{ sdk.Protocol }

func (e echo) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	switch action, ok := event.(sdk.Action); {
	case !ok:
		e.Protocol.Handle(now, event, out)
	case action.Name == "echo":
		out.Add(sdk.ActionResult{ID: action.ID, Output: action.Input})
	default:
		out.Add(sdk.ActionResult{ID: action.ID, Error: "no thank you"})
	}
}

func (echo) Report(state sdk.Report) {
	state.At("echo").Entry("cave", "id", 1).Set("depth", 7)
	state.At("echo").Set("words", []string{"a", "b c"})
}

func echoPlugin() sdk.Plugin {
	plugin := dsdv.Plugin
	plugin.Actions = []sdk.ActionInfo{{Name: "echo"}, {Name: "refuse"}}
	plugin.New = func() sdk.Protocol { return echo{dsdv.Plugin.New()} }
	return plugin
}

func TestEveryExpectationCanHoldAndFail(t *testing.T) {
	const setting = header + `link 1 2 3
link 1 3 cost=5
node 4
prefix 3 192.0.2.0/24
settle
send 1 3 count=5 wait name=good
send 1 4 wait
action 1 echo {"n": 1} as call
`
	for holds, fails := range map[string]string{
		"expect reachable":                             "hang 2\nexpect reachable",
		"expect reachable 1 192.0.2.9":                 "expect reachable 1 4",
		"expect unreachable 1 3 without=2":             "expect unreachable 1 3 without=1-3",
		"expect shortest":                              "cost 2 3 9\nexpect shortest",
		"expect path 1 2 3":                            "expect path 1 3",
		"expect path 1 2 plane=shortest":               "expect path 1 2 plane=scenic",
		"expect next-hops 1 3 => 2":                    "expect next-hops 1 3 => 2 3",
		"expect state all /echo/cave[id=1]/depth 7":    "expect state 1 /echo/cave[id=1]/depth 8",
		"expect state 1,2 /echo/cave[id=1]/depth >= 7": "expect state 1 /echo/cave[id=1]/depth > 7",
		`expect state 1 /echo/words ["a", "b c"]`:      `expect state 1 /echo/words ["a"]`,
		"expect state 1 /echo/cav absent":              "expect state 1 /echo/cave absent",
		"expect delivered 100% flow=good":              "expect delivered 100%",
		"expect lost 1":                                "mark\nexpect lost 0",
		"expect delay < 3ms":                           "expect delay < 2ms",
		"expect routes 1 3":                            "expect routes 4 > 0",
		"expect converged 0s":                          "cut 1 2\nexpect converged > 1m",
		"expect packets > 0 from=1 match=1:00":         "expect packets > 0 match=1:ff",
		"mark\nexpect packets 0":                       "expect packets core > 0 from=4",
		"expect radio-on 1 0":                          "expect radio-on 1 > 0",
		`expect answer call {"n": 1}`:                  `expect answer call {"n": 2}`,
		"expect answers call 1":                        "expect answers call 2",
		`action 1 echo {"a": 1, "b": 2} => {"b": 2}`:   `action 1 echo {"a": 1} => {"b": 2}`,
		`action 1 refuse => error "thank you"`:         "action 1 refuse",
		"action 1 echo":                                "action 1 echo => error",
		"cut 1 2\nwithin 20s expect path 1 3":          "within 20s expect path 1 3",
		"at 1m expect no-loops":                        "at 1s expect no-loops",
		"config 1 /dsdv/config/hold-time 20000":        "config 1 /dsdv/config/hold-time soon",
		"cut 1 2 link=1":                               "cut 1 2 link=2",
	} {
		if _, err := play(echoPlugin(), setting+holds, nil); err != nil {
			t.Errorf("%q: %v", holds, err)
		}
		parsed, err := scenario.Parse("test", setting+fails, nil)
		if err != nil {
			t.Fatal(err)
		}
		parsed.Options.Plugin = echoPlugin()
		if _, err := parsed.Run(); err == nil {
			t.Errorf("%q holds", fails)
		}
	}
}

func TestMistakesAreRefusedWithLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "test: the scenario is empty",
		"nodes 2":                               `test:1: a scenario begins with "weft-scenario 1"`,
		"weft-scenario 2":                       "test:1: version 2 is unknown",
		header + "settle":                       "there are no nodes",
		header + "nodes 2\n\nsnip 1 2":          `test:4: "snip" is not a step`,
		header + "nodes 2\ncut 1 9":             `test:3: test has no node "9"`,
		header + "nodes 2\ncut 1":               "a node is missing",
		header + "nodes 2\nrun 5":               "such as 250ms",
		header + "nodes 2\nrun 1,500s":          "ambiguous",
		header + "nodes 2\nrun 1s 2s":           `"2s" is not expected`,
		header + "nodes 2\nrun $long":           "$long is not declared",
		header + "nodes 2\nsend 1 2 speed=3":    "speed= is not an option",
		header + "nodes 2\nsend 1 2 rate=0":     "packets a second",
		header + "nodes 2\naction 1 x {":        "not closed",
		header + "nodes 2\nprefix 1 1.2.3.4/8":  "host bits",
		header + "nodes 2\nnodes 3":             "test:3: line 2 has already given nodes",
		header + "nodes 2\nnode 2 id=1":         "test:3: id 1",
		header + "nodes 9999999":                "from 1 to 65000",
		header + "link a a":                     "itself",
		header + "mobility waypoint speed=9..1": "backwards",
		header + "topology absent.gml":          "test:2: ",
	} {
		if _, err := scenario.Parse("test", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

const mobile = header + `param speed 5.5
nodes 12
radio range=250
mobility group area=600x600 speed=$speed size=3
run 2.5s
flows 3 rate=5
run 10s
`

func TestTheSameSeedGivesTheSameBytes(t *testing.T) {
	output := func(text string, params scenario.Params) string {
		result, err := play(dsdv.Plugin, text, params)
		encoded, _ := json.Marshal(result)
		if err != nil || result.Traffic.Delivered == 0 {
			t.Fatalf("%s: %v", encoded, err)
		}
		return string(encoded)
	}
	want := output(mobile, nil)
	for _, text := range []string{
		mobile,
		strings.ToUpper(mobile),
		strings.ReplaceAll(mobile, ".", ","),
		"\n# A title\n" + strings.NewReplacer("\n", "  # note\n\n", " ", "\t").Replace(mobile),
	} {
		if got := output(text, nil); got != want {
			t.Errorf("%q gives\n%s\nwant\n%s", text, got, want)
		}
	}
	for _, params := range []scenario.Params{{"seed": "2"}, {"speed": "20"}} {
		if got := output(mobile, params); strings.Replace(got, `"seed":2`, `"seed":1`, 1) == want {
			t.Errorf("%v changes nothing", params)
		}
	}
}

func TestPrefixFiles(t *testing.T) {
	load := func(text string) (*scenario.Scenario, error) {
		path := filepath.Join(t.TempDir(), "sites.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return scenario.Parse(filepath.Join(filepath.Dir(path), "test"), header+"nodes 2\nprefixes sites.csv", nil)
	}
	clean, err := load("2 192.0.2.0/24 2001:db8::/32\n")
	if err != nil || len(clean.Topology.Nodes[1].Prefixes) != 2 {
		t.Fatal(clean, err)
	}
	saved, err := load("\ufeffOur sites\r\nNode;Prefix\r\n\"2\";192.0.2.0/24\r\n;\r\n2001:DB8::/32;2")
	if err != nil || !reflect.DeepEqual(saved.Topology.Nodes, clean.Topology.Nodes) {
		t.Error(saved, err)
	}
	if _, err := load("#N/A,192.0.2.0/24\n"); err == nil || !strings.Contains(err.Error(), `sites.csv:1: test has no node "#N/A"`) {
		t.Error(err)
	}
}

func TestParseSettingKeepsListKeysInThePath(t *testing.T) {
	got, err := scenario.ParseSetting(`/a/b[name=x]/c=["d=e"]`)
	if want := (sim.Setting{Path: "/a/b[name=x]/c", Value: []any{"d=e"}}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(mobile)
	f.Add(header + "link a b cost=2\naction a x {\"y\": [1]} => error\nwithin 1s expect packets > 0 match=0:01")
	f.Fuzz(func(t *testing.T, text string) {
		// The directory is empty, and other files are out of bounds.
		if strings.ContainsAny(text, `/\`) {
			return
		}
		parsed, err := scenario.Parse(filepath.Join(t.TempDir(), "test"), text, nil)
		if err == nil && len(parsed.Topology.Nodes) == 0 {
			t.Error("a scenario without nodes was accepted")
		}
	})
}

func FuzzPrefixFile(f *testing.F) {
	f.Add("\ufeffOur sites\r\nNode;Prefix\r\n\"2\";192.0.2.0/24\r\n2001:DB8::/32;1 # west")
	path := filepath.Join(f.TempDir(), "sites.csv")
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := scenario.Parse(path+".scenario", header+"nodes 2\nprefixes sites.csv", nil)
		if err != nil && !strings.Contains(err.Error(), "sites.csv:") {
			t.Errorf("%v does not name the file", err)
		}
	})
}

func FuzzSetting(f *testing.F) {
	f.Add(`/a/b[name=x]/c=["d=e"]`)
	f.Fuzz(func(t *testing.T, text string) {
		if setting, err := scenario.ParseSetting(text); err == nil && !strings.HasPrefix(text, setting.Path+"=") {
			t.Errorf("%q sets %q", text, setting.Path)
		}
	})
}
