package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weftnos/weft/internal/northbound/client"
)

// treeOf builds a tree from lines of "path value".
func treeOf(t *testing.T, leaves string) *client.Tree {
	t.Helper()
	tree := &client.Tree{}
	for line := range strings.Lines(strings.TrimSpace(leaves)) {
		text, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		path, err := client.ParsePath(text)
		if err != nil {
			t.Fatal(err)
		}
		tree.Apply([]client.Change{{Path: path.Elem, Value: value}})
	}
	return tree
}

func wantPrinted(t *testing.T, output Output, want string) {
	t.Helper()
	var got strings.Builder
	if err := output.Print(&got, false); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.TrimPrefix(want, "\n"), got.String()); diff != "" {
		t.Error(diff)
	}
}

func TestAnyTreeBecomesTables(t *testing.T) {
	tree := treeOf(t, `
		/p/config/period 5
		/p/state/period 5
		/p/state/counters/sent 7
		/p/peers/peer[id=10]/id 10
		/p/peers/peer[id=10]/state/id 10
		/p/peers/peer[id=10]/state/role head
		/p/peers/peer[id=9]/state/age 3
		/p/peers/peer[id=9]/links/link[id=eth0]/state/cost 4`)
	wantPrinted(t, describe("p", tree.All("p")), `
NAME           VALUE
period         5
counters/sent  7

peers
ID  AGE  ROLE
9   3    -
10  -    head

peers/links
PEER/ID  ID    COST
9        eth0  4
`)
}

func TestOutputOfSeveralNodesIsMerged(t *testing.T) {
	var together Output
	together.include("北京", Table{Columns: []string{"a"}, Rows: [][]any{{1}}}.Output())
	together.include("x", Table{Columns: []string{"b", "a"}, Rows: [][]any{{"\x1b[2J", 2}}}.Output())
	wantPrinted(t, together, `
ROUTER  A  B
北京    1  -
x       2  \x1b[2J
`)
	got, err := json.Marshal(together.JSON)
	if want := `{"x":[{"a":2,"b":"\u001b[2J"}],"北京":[{"a":1}]}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestActionInput(t *testing.T) {
	for words, want := range map[string]string{
		"":                   `{}`,
		"to=7 name=a on=[1]": `{"name":"a","on":[1],"to":7}`,
		`{"to":7}`:           `{"to":7}`,
		"secret=-":           `{"secret":"typed"}`,
	} {
		if got, err := actionInput(strings.Fields(words), strings.NewReader("typed\n")); err != nil || got != want {
			t.Errorf("%q: got %s, %v", words, got, err)
		}
	}
	for _, word := range []string{"to", "{to:7}", "on=[a]"} {
		if got, err := actionInput([]string{word}, nil); err == nil {
			t.Errorf("%q was taken as %s", word, got)
		}
	}
}
