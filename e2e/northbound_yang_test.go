//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// servedModules returns the YANG of a daemon that has every plugin installed.
func servedModules(t *testing.T) map[string]string {
	node := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"}).Node("1")
	response, err := actionspb.NewActionsClient(node.Client().Conn).Modules(labtest.Context(t), &actionspb.ModulesRequest{})
	labtest.Check(t, err)
	modules := map[string]string{}
	for _, module := range response.Modules {
		modules[module.Name] = module.Source
	}
	if modules["weft-routing"] == "" || modules["weft-ptdn"] == "" {
		t.Fatal("the core's or an idle plugin's module is missing")
	}
	return modules
}

func TestYanglintAcceptsTheModules(t *testing.T) {
	t.Parallel()
	yanglint, dir := testenv.Program(t, "yanglint"), t.TempDir()
	args := []string{"-p", dir}
	for name, source := range servedModules(t) {
		args = append(args, filepath.Join(dir, name+".yang"))
		labtest.Check(t, os.WriteFile(args[len(args)-1], []byte(source), 0o600))
	}
	if result := labtest.Run(t, labtest.Command(t, yanglint, args...)); result.Status != 0 || result.Stderr != "" {
		t.Errorf("%+v", result)
	}
}

func TestLeavesUnderOpenConfigRootsAreOpenConfigs(t *testing.T) {
	t.Parallel()
	list, err := os.ReadFile(testenv.Data(t, "..", "openconfig-paths.tsv"))
	labtest.Check(t, err)
	types, roots := map[string]string{}, map[string]bool{}
	for line := range strings.Lines(string(list)) {
		path, kind, _ := strings.Cut(strings.TrimSpace(line), "\t")
		types[path], roots[strings.Split(path, "/")[1]] = kind, true
	}
	model, err := schema.Load(servedModules(t))
	labtest.Check(t, err)
	held := 0
	for _, root := range model.Root.Children {
		for leaf := range root.All() {
			if !roots[root.Name] || !leaf.IsLeaf() || leaf.Extension {
				continue
			}
			held++
			if kind, known := types[keyedPath(leaf)]; !known {
				t.Errorf("%s is not OpenConfig's, and not declared an extension", keyedPath(leaf))
			} else if !hasType(leaf, kind) {
				t.Errorf("%s is %s %v, and OpenConfig's is %s", leaf, leaf.Type.Builtin, leaf.Type.Names, kind)
			}
		}
	}
	if t.Logf("%d leaves", held); held == 0 {
		t.Error("no leaf lies under an OpenConfig root")
	}
}

// keyedPath writes a path as the list does: /a/b[key1][key2]/c.
func keyedPath(node *schema.Node) string {
	if node.Parent == nil {
		return ""
	}
	path := keyedPath(node.Parent) + "/" + node.Name
	for _, key := range node.Keys {
		path += "[" + key.Name + "]"
	}
	return path
}

// hasType reads the list's builtin[:typedef] or enumeration(A,B), followed by []
// for a leaf-list. The list does not say what a leafref leads to.
func hasType(leaf *schema.Node, kind string) bool {
	kind, isList := strings.CutSuffix(kind, "[]")
	kind, _, _ = strings.Cut(kind, ":")
	builtin, names, _ := strings.Cut(strings.TrimSuffix(kind, ")"), "(")
	unknown := func(name string) bool { return !slices.Contains(strings.Split(names, ","), name) }
	if builtin == "enumeration" && slices.ContainsFunc(leaf.Type.Names, unknown) {
		return false
	}
	return isList == (leaf.Kind == schema.LeafList) && (builtin == "leafref" || builtin == leaf.Type.Builtin)
}
