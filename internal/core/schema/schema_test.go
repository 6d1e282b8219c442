package schema_test

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/yang"
)

func TestValues(t *testing.T) {
	config := schematest.Load(t, schematest.Plugin()).Root.Find("device/config")
	for _, c := range []struct {
		leaf        string
		given, want any
		refusal     string
	}{
		{leaf: "mtu", given: 68, want: uint64(68)},
		{leaf: "mtu", given: schema.Text("9000"), want: uint64(9000)},
		{leaf: "mtu", given: schema.Loose(" 0x100 "), want: uint64(256)},
		{leaf: "mtu", given: 67, refusal: "an integer in 68..9000"},
		{leaf: "mtu", given: -100, refusal: "an integer"},
		{leaf: "mtu", given: 100.5, refusal: "an integer"},
		{leaf: "mtu", given: "100", refusal: "an integer"},
		{leaf: "mtu", given: schema.Loose("100.000"), refusal: "an integer"},
		{leaf: "offset", given: int64(math.MinInt64), want: int64(math.MinInt64)},
		{leaf: "offset", given: uint64(math.MaxUint64), refusal: "an integer"},
		{leaf: "gain", given: 1.0 / 3, want: 0.33},
		{leaf: "gain", given: schema.Loose("1,5"), want: 1.5},
		{leaf: "gain", given: schema.Loose("1,500"), refusal: "a number"},
		{leaf: "gain", given: schema.Text("0.333"), refusal: "at most 2 decimal places"},
		{leaf: "gain", given: math.NaN(), refusal: "a number"},
		{leaf: "enabled", given: schema.Loose("Yes"), want: true},
		{leaf: "enabled", given: schema.Text("yes"), refusal: "true or false"},
		{leaf: "mode", given: schema.Loose("fast"), want: "FAST"},
		{leaf: "mode", given: "fast", refusal: "one of FAST, SAFE"},
		{leaf: "protocol", given: "test-plugin:GOSSIP", want: "GOSSIP"},
		{leaf: "protocol", given: "protocol", refusal: "one of"},
		{leaf: "limit", given: schema.Text("7"), want: uint64(7)},
		{leaf: "limit", given: schema.Text("700"), want: "700"},
		{leaf: "name", given: "a$b", want: "a$b"},
		{leaf: "name", given: "a b", refusal: "matching"},
		{leaf: "limit", given: "a\x00b", refusal: "not allowed"},
		{leaf: "blob", given: "!!", refusal: "base64"},
		{leaf: "password", given: "abc", refusal: "the secret is not allowed"},
		{leaf: "prefix", given: []string{"2001:DB8:0::/32"}, want: []any{"2001:db8::/32"}},
		{leaf: "prefix", given: netip.MustParsePrefix("10.0.0.0/8"), want: []any{"10.0.0.0/8"}},
		{leaf: "prefix", given: "10.0.0.0/33", refusal: "a valid ipv4-prefix"},
	} {
		got, err := config.Child(c.leaf).Check(c.given)
		if (err != nil) != (c.refusal != "") || !strings.Contains(fmt.Sprint(err), c.refusal) || !cmp.Equal(got, c.want) {
			t.Errorf("%s = %#v: got %#v, %v; want %#v %s", c.leaf, c.given, got, err, c.want, c.refusal)
		}
	}
}

func TestModulesThatCannotBeEnforcedAreRefused(t *testing.T) {
	for body, want := range map[string]string{
		`leaf a { type string; must "1"; }`:                       `"must" is not supported`,
		`leaf a { type string; when "1"; }`:                       `"when" is not supported`,
		`leaf a { type bits { bit b; } }`:                         "type bits is not supported",
		`leaf a { type string { pattern '[a-z-[b]]'; } }`:         "subtraction",
		`leaf a { type leafref { path "../b"; } }`:                `no child "b"`,
		`leaf a { type leafref { path "../a"; } }`:                "leads back to itself",
		`leaf a { type uint8; default 300; }`:                     "default",
		`import absent { prefix x; }`:                             "module absent is not loaded",
		`container device;`:                                       "defines it too",
		`list a { config false; leaf b { type string; } }`:        "needs a key",
		`grouping g { leaf a { type int8; } } uses g {refine a;}`: `"refine" is not supported`,
		`leaf a { type`:                                           "m.yang",
	} {
		_, err := schema.Load(schematest.Device(), map[string]string{"m": `module m { namespace "urn:m"; prefix m; ` + body + " }"})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", body, err, want)
		}
	}
}

func TestExpand(t *testing.T) {
	model := schematest.Load(t)
	for pattern, want := range map[string]string{
		"/":                         "[/]",
		"/...":                      "[/]",
		"/ports/port/name":          "[/ports/port[name=*]/name]",
		`/ports/port[name=a\]/b]`:   `[/ports/port[name=a\]/b]]`,
		"/ports/*[name=a]/*/cost":   "[/ports/port[name=a]/config/cost /ports/port[name=a]/state/cost]",
		"/.../.../packets":          "[/ports/port[name=*]/state/counters/packets]",
		"/rules/rule[id=007]":       "[/rules/rule[protocol=*][id=7]]",
		"/test-device:device/state": "[/device/state]",
		"/ports/nothing":            "unknown",
		"/.../nothing":              "unknown",
		"/rules/rule[id=x]":         "invalid",
		"/ports[name=a]":            "invalid",
	} {
		paths, err := model.Expand(schematest.Elems(t, pattern))
		got := fmt.Sprint(paths)
		if fault, failed := errors.AsType[*schema.Error](err); failed {
			got = map[bool]string{true: "unknown", false: "invalid"}[fault.Unknown]
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", pattern, got, want)
		}
	}
}

func FuzzPath(f *testing.F) {
	model := schematest.Load(f)
	f.Add(`/ports/port[name=a\]b]/config`)
	f.Add(`/rules/rule[id=1][protocol=STATIC]`)
	f.Fuzz(func(t *testing.T, text string) {
		path, err := model.Path(text)
		if err != nil || path.Wild() {
			return
		}
		if again, err := model.Path(path.String()); err != nil || !again.Covers(path) || !path.Covers(again) {
			t.Errorf("%q became %q, and then %q, %v", text, path, again, err)
		}
	})
}

// FuzzModule is for the YANG that a plugin brings.
func FuzzModule(f *testing.F) {
	f.Add(schematest.Plugin()["test-plugin"])
	f.Add(strings.ReplaceAll(schematest.Device()["test-device"], "test-device", "test-plugin"))
	f.Add(module("test-plugin", `import test-device { prefix d; } identity i { base d:protocol; } identity j { base i; }
		typedef t { type int8; } typedef u { type union { type t; type identityref { base i; } } }
		grouping g { leaf a { type u; } } grouping h { uses g; } container c { uses h; } augment /d:device { uses g; }`))
	f.Fuzz(func(t *testing.T, source string) {
		model, err := schema.Load(schematest.Device(), map[string]string{"test-plugin": source})
		if err != nil {
			return
		}
		if _, err := model.Expand(schematest.Elems(t, "/...")); err != nil {
			t.Error(err)
		}
	})
}

func BenchmarkLoadCoreModules(b *testing.B) {
	for b.Loop() {
		if _, err := schema.Load(yang.Modules()); err != nil {
			b.Fatal(err)
		}
	}
}
