//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

// example is a fenced block of the manual. Its kind is all that follows the fence.
type example struct{ page, kind, text string }

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	labtest.Check(t, err)
	return string(text)
}

func manualPages() []string {
	docs, _ := filepath.Glob("../docs/*.md")
	readmes, _ := filepath.Glob("../*/*/README.md")
	return slices.Concat([]string{"../README.md"}, docs, readmes)
}

// examples returns the blocks whose kind matches, of which there must be some.
func examples(t *testing.T, kind string) (found []example) {
	fence := regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	for _, page := range manualPages() {
		for _, block := range fence.FindAllStringSubmatch(readFile(t, page), -1) {
			if regexp.MustCompile("^(" + kind + ")$").MatchString(block[1]) {
				found = append(found, example{page, block[1], block[2]})
			}
		}
	}
	if len(found) == 0 {
		t.Fatalf("the manual has no example of kind %q", kind)
	}
	return found
}

func TestManualsYAMLExamplesAreAccepted(t *testing.T) {
	t.Parallel()
	dir := labtest.TempDir(t)
	configurations := []string{"check", "../packaging/weftd.yaml"}
	for _, e := range examples(t, "yaml") {
		var keys map[string]any
		if err := yaml.Unmarshal([]byte(e.text), &keys); err != nil {
			t.Errorf("%s: %v", e.page, err)
		}
		file, err := os.CreateTemp(dir, strings.ReplaceAll(e.page, "/", "_")+"-*.yaml")
		labtest.Check(t, err)
		_, err = file.WriteString(e.text)
		labtest.Check(t, err)
		labtest.Check(t, file.Close())
		switch {
		case keys["subscriptions"] != nil: // This one is a collector's.
		case keys["links"] != nil || keys["generate"] != nil:
			labtest.Load(t, file.Name())
		case keys["nodes"] != nil:
			_, err := client.LoadInventory(file.Name())
			labtest.Check(t, err)
		default:
			configurations = append(configurations, file.Name())
		}
	}
	labtest.Weft(t, configurations...).Must(t)
}

func TestManualsCommandsExistWithTheirFlags(t *testing.T) {
	t.Parallel()
	invocation := regexp.MustCompile(`(?m)^(weftd?) ((?:'[^']*'|"[^"]*"|[^#|<>&\n'"])*)`)
	// What follows -- or 'lab exec' belongs to another program.
	foreign, word := regexp.MustCompile(` -- .*|(lab exec) .*`), regexp.MustCompile(`(?:'[^']*'|"[^"]*"|[^\s'"])+`)
	unquote := strings.NewReplacer(`'`, "", `"`, "")
	for _, e := range examples(t, "(sh.*)?") {
		for _, call := range invocation.FindAllStringSubmatch(strings.ReplaceAll(e.text, "\\\n", ""), -1) {
			var args []string
			for _, arg := range word.FindAllString(foreign.ReplaceAllString(call[2], "$1"), -1) {
				args = append(args, unquote.Replace(arg))
			}
			result := labtest.Run(t, labtest.Command(t, labtest.Bin(t, call[1]), append(args, "--help")...))
			if result.Status != 0 {
				t.Errorf("%s: %s: %s", e.page, call[0], result.Stderr)
			}
		}
	}
}

func TestManualsQuickStartsRun(t *testing.T) {
	t.Parallel()
	for _, e := range examples(t, "sh run") {
		t.Run(filepath.Base(e.page), func(t *testing.T) {
			o := newOperator(t, 0)
			defer o.weft("lab", "down")
			script := o.program("sh", "-exc", e.text)
			script.Env = append(script.Env, "PATH="+filepath.Dir(o.bin)+":"+os.Getenv("PATH"))
			labtest.Run(t, script).Must(t)
		})
	}
}

func TestManualsFirstDeploymentWorks(t *testing.T) {
	t.Parallel()
	const machines = "links: [{from: first, to: second, interfaces: [mesh0, mesh0]}]\nnodes: {first: {host: true}, second: {host: true}}"
	lab := labtest.Start(t, machines, labtest.Options{})
	path := "PATH=" + filepath.Dir(labtest.Bin(t, "weft")) + ":$PATH\n"
	step := func(name string) string { return examples(t, "sh run="+name)[0].text }
	mounts := map[string]string{}
	for _, name := range []string{"first", "second"} {
		// Each machine has a /run and a /var/lib of its own.
		node, dir := lab.Node(name), labtest.TempDir(t)
		labtest.Check(t, os.Mkdir(dir+"/run", 0o755))
		mounts[name] = path + "mount --bind " + dir + "/run /run\nmount --bind " + dir + " /var/lib\n"
		node.Run("unshare", "--mount", "sh", "-ec", mounts[name]+step("both"))
		node.Spawn("unshare", "--mount", "sh", "-ec", mounts[name]+"exec "+step(name))
	}
	labtest.Await(t, "the manual's checks to pass", func() bool {
		result := lab.Node("first").Try("unshare", "--mount", "sh", "-ec", mounts["first"]+step("check"))
		return result.Status == 0 && strings.Contains(result.Stdout, "192.0.2.0/24")
	})
}

func TestManualsLinksLeadSomewhere(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)`)
	for _, page := range manualPages() {
		for _, found := range link.FindAllStringSubmatch(readFile(t, page), -1) {
			target := page
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if found[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(readFile(t, target), -1),
				func(h []string) bool { return anchor(h[1]) == found[2] }) {
				t.Errorf("%s: %s has no heading #%s", page, target, found[2])
			}
		}
	}
}

func anchor(heading string) string {
	return strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
}

func TestPluginsReadmesHaveTheSameHeadings(t *testing.T) {
	want := []string{"## Overview", "## Configuration", "## State and actions", "## Wire format", "## Conformance", "## Limits", "## Figures"}
	programs, _ := filepath.Glob("../cmd/weft-*")
	for _, program := range programs {
		readme := strings.Replace(program, "cmd/weft-", "plugins/", 1) + "/README.md"
		if got := regexp.MustCompile(`(?m)^## .*`).FindAllString(readFile(t, readme), -1); !slices.Equal(got, want) {
			t.Errorf("%s has %q, want %q", readme, got, want)
		}
	}
}
