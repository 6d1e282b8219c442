package topology

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/internal/usage"
)

const square = "Köln-Bonn 1.5 10000000000 2ms 1 1|Bonn-Essen 2 0 0s 1 1|Essen-Aachen 3 0 0s 1 1|Aachen-Köln 4 0 0s 0.75 0.75"

func describe(t *Topology) string {
	var links []string
	for _, l := range t.Links {
		links = append(links, fmt.Sprint(t.Nodes[l.A].Name+"-"+t.Nodes[l.B].Name+" ", l.Cost, l.Rate, l.Delay, l.DeliveryAB, l.DeliveryBA))
	}
	return strings.Join(links, "|")
}

func mustParse(t *testing.T, name, text string) *Topology {
	t.Helper()
	topology, err := Parse(name, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func samples(tb testing.TB) map[string]string {
	paths, _ := filepath.Glob("testdata/square.*")
	texts := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		texts[path] = string(text)
	}
	if len(texts) != 5 {
		tb.Fatalf("found %d samples", len(texts))
	}
	return texts
}

func TestEveryFormatHoweverSavedGivesTheSameNetwork(t *testing.T) {
	for path, text := range samples(t) {
		windows, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		for _, saved := range []string{text, "\ufeff" + text, windows, "\n" + strings.ReplaceAll(text, "\n", "\n\n")} {
			for _, name := range []string{path, strings.ToUpper(path), "unnamed"} {
				if got := mustParse(t, name, saved); describe(got) != square || len(got.Warnings) > 0 {
					t.Errorf("%s as %s: %s, warnings %q", path, name, describe(got), got.Warnings)
				}
			}
		}
	}
}

func TestFilesAsPeopleWriteThem(t *testing.T) {
	const want = "a-b 1.5 0 0s 1 1|b-c 1.25 0 0s 1 1"
	for name, text := range map[string]string{
		"semicolons.csv": "sep=;\nBackbone, 2026;;\n\nFROM;To;Cost;\na;b;1,5;\n;;\nb;c;1,250;\n",
		"quoted.csv":     "\"Target\", \"Source\", \"Weight\"\nb, a, \"1,5\"\nc, B, 1.25\n",
		"bare.csv":       "Our links\na,b,1.5\nb,c,1.25",
		"blanks.txt":     "# links\na  b 1.5\nb c   1.25 \n",
		"tabs.tsv":       "a\tb\tcost\na\tb\t1,5\na\tb\tcost\nb\u00a0\tc\t1,25\nc\tc\t9\n",
		"numpy.txt":      "# cost is last\n# source target delay_ms cost\na b 0 １．５\nb c 0 1.25",
		"pasted.gml":     "graph\u00a0[ edge [ source a target b cost\u00a01.5 ] edge [ source b target c cost 1.25 ] ]",
		"latin1.xml": `<?xml version="1.0" encoding="ISO-8859-1"?><graphml><graph><!-- K` + "\xf6" + `ln -->
			<edge source="a" target="b"><data key="cost">1.5</data></edge>
			<edge source="b" target="c"><data key="cost">1.25</data></edge></graph></graphml>`,
		"directed.json": `{"Directed":true,"Edges":[["a","b","1,5"],["b","a",1],["b","c",1.25]]}`,
		"merge.yaml":    "Links:\n- &first {from: a, to: b, cost: 1.5}\n- {<<: *first, from: b, to: c, cost: '1,25'}\n",
	} {
		if got := describe(mustParse(t, name, text)); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestLooseIdsAndUnlistedNodes(t *testing.T) {
	got := mustParse(t, "f.json", `{"nodes":[{"id":0},{"id":"1"},{"id":1},{"id":9}],
		"links":[{"source":"0","target":1.0},{"source":0,"target":1},
		{"source":1,"target":"x"}]}`)
	if len(got.Nodes) != 4 || len(got.Links) != 3 || !slices.Equal(got.Components(), []int{0, 0, 1, 0}) {
		t.Errorf("nodes %v, links %s", got.Nodes, describe(got))
	}
	if want := `f.json:3: a link names the unlisted node "x", which was added`; !slices.Contains(got.Warnings, want) {
		t.Errorf("warnings %q", got.Warnings)
	}
}

func TestNodeIDs(t *testing.T) {
	for text, want := range map[string][]uint32{
		"links: [[3, 1], [1, 7]]":            {3, 1, 7},
		"links: [[3, 0], [0, 7]]":            {1, 2, 3},
		"nodes: {a: , b: {id: 1}, c: {}}":    {2, 1, 3},
		"nodes: [2, {name: pc, host: true}]": {2, 1},
	} {
		var got []uint32
		for _, node := range mustParse(t, "f.yaml", text).Nodes {
			got = append(got, node.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: ids %v, want %v", text, got, want)
		}
	}
}

func TestOwnFormatDescribesALab(t *testing.T) {
	got := mustParse(t, "f.yaml", `
generate: line:1
flags: --bfd 50ms
nodes:
  1: {label: Edge, prefixes: 192.0.2.0/24, config: {dsdv: {x: 1}}, position: [3, 4]}
  pc: {host: yes, gateways: [192.0.2.1]}
links:
  - {from: 1, to: pc, mtu: 1400, delivery: [0.5, 100%], interfaces: [lan0, ""], addresses: [192.0.2.1/24, [192.0.2.2/24]]}
`)
	prefixes := func(text string) []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix(text)} }
	want := &Topology{
		Name: "f", Range: latticeRange, Flags: []string{"--bfd", "50ms"},
		Nodes: []Node{
			{
				Name: "1", Label: "Edge", ID: 1, Position: &Position{3, 4}, Prefixes: prefixes("192.0.2.0/24"),
				Config: map[string]any{"dsdv": map[string]any{"x": 1}},
			},
			{Name: "pc", ID: 2, Host: true, Gateways: []netip.Addr{netip.MustParseAddr("192.0.2.1")}},
		},
		Links: []Link{{
			B: 1, MTU: 1400, DeliveryAB: 0.5, DeliveryBA: 1,
			EndA: End{"lan0", prefixes("192.0.2.1/24")}, EndB: End{"", prefixes("192.0.2.2/24")},
		}},
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})); diff != "" {
		t.Error(diff)
	}
}

func TestRangeLinksPlacedNodes(t *testing.T) {
	got := mustParse(t, "f.yaml", "medium: Radio\nrange: 100\nnodes: {a: {position: [0, 0]}, b: {position: {x: 90, y: 0}}, c: {position: [180, 0]}}")
	if got.Medium != Radio || describe(got) != "a-b 0 0 0s 1 1|b-c 0 0 0s 1 1" {
		t.Errorf("%v: %s", got.Medium, describe(got))
	}
}

func TestRefusalsNameFileLineAndCause(t *testing.T) {
	bomb := "a: &a [x, x, x, x, x, x, x, x, x, x]\n"
	for name := 'b'; name < 'k'; name++ {
		bomb += fmt.Sprintf("%c: &%c [%s]\n", name, name, strings.Repeat(fmt.Sprintf("*%c, ", name-1), 10))
	}
	for _, c := range []struct{ text, want string }{
		{"", "f.csv: holds no nodes"},
		{"hello", "f.csv: not a topology"},
		{"source;target;cost\na;b;1,234", `f.csv:2: cost: "1,234" is ambiguous`},
		{"source;target;cost\na;b;1,5\nb;c;1.234", `f.csv:3: "1.234" is ambiguous`},
		{"source,target,cost\na,b,1,5", "f.csv:2: 4 values for 3 columns"},
		{"source,target,delay\na,b,5", `f.csv:2: delay: "5" needs a unit`},
		{"source,target,rate\na,b,100", `f.csv:2: rate: "100" needs a unit`},
		{"source,target,loss\na,b,5", `f.csv:2: loss: "5" is not a share`},
		{"source,target\na,b\nc", "f.csv:3: a link has no target"},
		{"source,target\na,\"b\nc,d\n", "f.csv:2: a quote is never closed"},
		{"Von,Nach,Kosten\na,b,1", "f.csv:1: this looks like a header"},
		{"a,b,-1", `f.csv:1: cost: "-1" is not from 0`},
		{`{"nodes":["Ab","aB"],` + "\n" + `"links":[["ab","x"]]}`, `f.json:2: "ab" could be node "Ab" or node "aB"`},
		{`{"nodes":[{"id":1,"label":"a"},{"id":1,"label":"b"}]}`, `f.json:1: node "1" is "b" here`},
		{"{\"links\":[\n[1,2],", "f.json:2: the JSON ends too soon"},
		{`{"links":[],"links":[]}`, `f.json:1: "links" is given twice`},
		{strings.Repeat("[", 1<<20), "f.json:1: nested deeper"},
		{"graph [\nnode [ id 1", "f.gml:2: this [ is never closed"},
		{strings.Repeat("graph [ ", 1<<10), "f.gml:1: nested deeper"},
		{"<graphml>\n<graph></graphml>", "f.xml:2: not valid XML"},
		{"<html/>", "f.xml:1: this XML is <html>"},
		{strings.Repeat("<a>", 1<<10), "f.xml:1: nested deeper"},
		{"version: 2\nlinks: []", `f.yaml:1: version "2" is not known`},
		{"links:\n- {from: a, to: b, cots: 1}", `f.yaml:2: unknown key "cots"`},
		{"nodes: [a, a]", `f.yaml:1: node "a" is listed twice`},
		{"nodes:\n a: {id: 1}\n b: {id: 1}", `f.yaml:3: node id 1 already belongs to node "a"`},
		{"nodes: {a: {prefixes: 10.0.0.1/8}}", `f.yaml:1: "10.0.0.1/8" has bits set`},
		{"nodes: &a [*a]", "f.yaml:1: nested deeper"},
		{bomb, "f.yaml:1: more than the limit"},
		{strings.Repeat(" ", MaxFileSize+1), "f.csv: larger than the limit"},
	} {
		name, _, _ := strings.Cut(c.want, ":")
		if _, err := Parse(name, []byte(c.text)); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %s", c.text, err, c.want)
		}
	}
	if _, err := Load("testdata/absent.csv"); usage.ExitStatus(err) != 2 {
		t.Errorf("a missing file: %v is not wrong usage", err)
	}
}

func TestPublicTopologiesLoad(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Data(t, "zoo", "*"))
	meshes, _ := filepath.Glob(testenv.Data(t, "mesh", "*"))
	loaded := map[string]*Topology{}
	for _, path := range append(paths, meshes...) {
		topology, err := Load(path)
		if err != nil {
			t.Fatal(err)
		}
		loaded[filepath.Base(path)] = topology
	}
	for name, want := range map[string][2]int{
		"Abilene.graphml": {11, 14}, "Abilene.gml": {11, 14}, "Kdl.graphml": {754, 899}, "Kdl.gml": {754, 899},
		"ninux-roma.netjson.json": {147, 191}, "freifunk-leipzig.json": {210, 413},
	} {
		if got := loaded[name]; got == nil || [2]int{len(got.Nodes), len(got.Links)} != want {
			t.Errorf("%s does not have %v nodes and links", name, want)
		}
	}
	newYork, chicago := loaded["Abilene.gml"].Nodes[0], loaded["Abilene.gml"].Nodes[1]
	if km := newYork.Position.Distance(*chicago.Position) / 1000; newYork.Label != "New York" || km < 1050 || km > 1250 {
		t.Errorf("%s is %.0f km from %s", newYork.Label, km, chicago.Label)
	}
	if link := loaded["freifunk-leipzig.json"].Links[0]; link.DeliveryAB != 0.9372549 || link.DeliveryBA != 1 {
		t.Errorf("Leipzig's first link is %+v", link)
	}
}

func fuzzFormat(f *testing.F, extension string) {
	f.Add([]byte(samples(f)[filepath.Join("testdata", "square"+extension)]))
	f.Fuzz(func(t *testing.T, data []byte) {
		if topology, err := Parse("f"+extension, data); err == nil {
			checkSound(t, topology)
		}
	})
}

func FuzzYAML(f *testing.F)    { fuzzFormat(f, ".yaml") }
func FuzzJSON(f *testing.F)    { fuzzFormat(f, ".json") }
func FuzzGML(f *testing.F)     { fuzzFormat(f, ".gml") }
func FuzzGraphML(f *testing.F) { fuzzFormat(f, ".graphml") }
func FuzzCSV(f *testing.F)     { fuzzFormat(f, ".csv") }

// checkSound holds a topology to what its users rely on.
func checkSound(t *testing.T, topology *Topology) {
	ids, names := map[uint32]bool{0: true}, map[string]bool{"": true}
	for _, node := range topology.Nodes {
		if ids[node.ID] || names[node.Name] {
			t.Fatalf("node %+v has no id and name of its own", node)
		}
		ids[node.ID], names[node.Name] = true, true
	}
	for i, cost := range topology.Costs() {
		l := topology.Links[i]
		if l.A == l.B || max(l.A, l.B) >= len(topology.Nodes) || cost > MaxCost || l.DeliveryAB < 0 || l.DeliveryBA > 1 {
			t.Fatalf("unsound link %+v with cost %d", l, cost)
		}
	}
}
