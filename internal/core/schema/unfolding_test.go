package schema_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/schema"
)

func module(name, body string) string {
	return fmt.Sprintf(`module %s { namespace "urn:%[1]s"; prefix %[1]s; %s }`, name, body)
}

func submodule(name, main, body string) string {
	return fmt.Sprintf(`submodule %s { belongs-to %s { prefix %[2]s; } %s }`, name, main, body)
}

// ladder defines the names 1 to rungs, each by a format of itself and the one before.
func ladder(format string, rungs int) string {
	var text strings.Builder
	for i := range rungs {
		fmt.Fprintf(&text, format, i+1, i)
	}
	return text.String()
}

func TestModulesThatWouldExhaustTheDaemonAreRefused(t *testing.T) {
	const circular, large, deep = "in terms of itself", "unfolds to more than", "nested more than"
	for _, c := range []struct{ name, m, other, want string }{
		{name: "grouping", m: `grouping g { container c { uses g; } }`, want: "grouping g is defined " + circular},
		{name: "two groupings", m: `grouping g { uses m:h; } grouping h { uses g; }`, want: circular},
		{name: "inner grouping", m: `container c { grouping g { grouping h { uses g; } } }`, want: circular},
		{name: "typedef", m: `typedef t { type t; }`, want: circular},
		{name: "union", m: `typedef t { type union { type int8; type t; } }`, want: circular},
		{name: "identity", m: `identity i { base j; } identity j { base i; }`, want: circular},
		{
			name: "across modules", m: `import o { prefix x; } grouping g { uses x:h; }`,
			other: module("o", `import m { prefix x; } grouping h { uses x:g; }`), want: circular,
		},
		{name: "through a submodule", m: `include o; grouping g { uses h; }`, other: submodule("o", "m", `grouping h { uses h; }`), want: circular},
		{name: "another's submodule", m: `include o;`, other: submodule("o", "n", ""), want: "no submodule o of m"},
		{name: "imported submodule", m: `import o { prefix x; }`, other: submodule("o", "m", ""), want: "module o is not loaded"},
		{name: "hidden module", other: module("o", "") + module("p", `typedef t { type t; }`), want: "and no other"},
		{name: "colon in a name", m: `grouping m:g { uses m:m:g; }`, want: "not a valid name"},
		{name: "doubling groupings", m: "grouping g0;" + ladder(`grouping g%d { container a { uses g%d; } container b { uses g%[2]d; } }`, 30), want: large},
		{name: "doubling unions", m: ladder(`typedef t%d { type union { type t%d; type t%[2]d; } }`, 30), want: large},
		{name: "long chain", m: ladder(`grouping g%d { uses g%d; }`, 500), want: deep},
		{name: "deep nesting", m: strings.Repeat("container c {", 5000) + strings.Repeat("}", 5000), want: deep},
		{name: "long source", m: strings.Repeat("a{", 10<<20), want: "longer than the limit"},
	} {
		sources := map[string]string{"m": module("m", c.m)}
		if c.other != "" {
			sources["o"] = c.other
		}
		if _, err := schema.Load(sources); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %s", c.name, err, c.want)
		}
	}
}

func TestANameMayMeanSeveralThings(t *testing.T) {
	model, err := schema.Load(map[string]string{
		"o": module("o", `typedef t { type int8; } grouping g { leaf a { type t; } }`),
		"s": submodule("s", "m", `grouping shared { leaf b { type string; } }`),
		"m": module("m", `import o { prefix o; } include s;
			typedef t { type o:t; } grouping g { uses o:g; uses shared; }
			container one { grouping local { uses g; } uses local; }
			container two { grouping local { leaf c { type t; } } uses local; }`),
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"one/a", "one/b", "two/c"} {
		if model.Root.Find(path) == nil {
			t.Errorf("%s is missing", path)
		}
	}
}
