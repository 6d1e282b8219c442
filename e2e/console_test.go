//go:build linux

package e2e

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/browser"
	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// consolePage is the console of a running lab, open in a browser.
type consolePage struct {
	*browser.Browser
	t   *testing.T
	lab control.Status
}

// openConsole starts a lab with the given arguments, and its console with flags.
func openConsole(o *operator, lab []string, flags ...string) *consolePage {
	t := o.t
	page := &consolePage{Browser: browser.Start(t), t: t}
	o.weft(append([]string{"lab", "up", "--protocol", "dsdv", "--wait", "80s"}, lab...)...).Must(t)
	page.lab = o.status()

	console := o.command(append([]string{"console", "--lab", "default", "--listen", "127.0.0.1:0"}, flags...)...)
	output, err := console.StdoutPipe()
	labtest.Check(t, err)
	// The console lasts as long as the test, which may be longer than any one wait.
	console.Stderr, console.Cancel, console.WaitDelay = os.Stderr, nil, 0
	labtest.Check(t, console.Start())
	t.Cleanup(func() { _, _ = console.Process.Kill(), console.Wait() })
	line, err := bufio.NewReader(output).ReadString('\n')
	labtest.Check(t, err)
	page.Open(strings.TrimSpace(strings.TrimPrefix(line, "Open ")))
	return page
}

func (p *consolePage) awaitCount(selector string, want int) {
	p.t.Helper()
	labtest.Eventually(p.t, fmt.Sprint(want, " of ", selector), func() error {
		if texts := p.Texts(selector); len(texts) != want {
			return fmt.Errorf("there are %d: %q", len(texts), texts)
		}
		return nil
	})
}

func (p *consolePage) awaitText(selector, pattern string) {
	p.t.Helper()
	labtest.Eventually(p.t, pattern+" in "+selector, func() error {
		if texts := p.Texts(selector); !slices.ContainsFunc(texts, regexp.MustCompile(pattern).MatchString) {
			return fmt.Errorf("it shows %q", texts)
		}
		return nil
	})
}

func (p *consolePage) click(selector string) {
	p.t.Helper()
	labtest.Eventually(p.t, "a click on "+selector, func() error { return p.Click(selector) })
}

func (p *consolePage) press(selector, keys string) {
	p.t.Helper()
	labtest.Eventually(p.t, "keys to reach "+selector, func() error { return p.Type(selector, keys) })
}

// photograph keeps a screenshot if WEFT_SCREENSHOTS names a folder.
func (p *consolePage) photograph(name string) {
	if dir := os.Getenv("WEFT_SCREENSHOTS"); dir != "" {
		labtest.Check(p.t, os.WriteFile(filepath.Join(dir, name+".png"), p.Screenshot(), 0o600))
	}
}

func TestConsoleShowsASwapBothPathsAndACut(t *testing.T) {
	abilene := testenv.Data(t, "zoo", "Abilene.graphml")
	page := openConsole(newOperator(t, 0), []string{abilene}, "--allow-changes")
	page.awaitCount(".node.healthy", 11)
	page.awaitCount(".link.up", 14)

	page.click(`#swap-to option[value="ptdn"]`)
	page.click("#swap-go")
	page.awaitText("#swap-waves .done", "2")
	page.photograph("swap")
	page.awaitText("#summary", `^11 nodes · 14 links · ptdn$`)
	page.awaitCount("#swap-go:enabled", 1)
	page.awaitCount("#swap-status.bad", 0)
	page.awaitText(".node .roles", "dominant")

	page.click(`#from option[value="3"]`)
	page.click(`#to option[value="0"]`)
	page.awaitCount("#overlays .working, #overlays .protection", 2)
	page.awaitText("#paths li", `^workingSeattle → .* → New York$`)
	page.awaitText("#paths li", `^protectionSeattle → .* → New York$`)

	page.press("#find", "Kansas"+browser.Enter)
	page.awaitText("#detail-title", "Kansas City")
	page.awaitCount("#neighbors tr:has(td)", 3)
	page.awaitText("#plugins", "ptdn")
	page.photograph("paths")
	page.press("#route-search", "10.255.0.3")
	page.awaitCount("#routes tr:has(td)", 1)
	page.awaitText("#routes", `10\.255\.0\.3/32`)

	page.click(`[data-key="Cut 7 8"]`)
	page.awaitCount(`.link.down[data-ends="7 8"]`, 1)
	page.awaitText("#events .bad", "Link Kansas City – Houston: down")
	page.click("#theme")
	page.photograph("cut")
	page.click(`[data-key="Mend 7 8"]`)
	page.awaitCount(".link.up", 14)
	if logged := page.Errors(); len(logged) > 0 {
		t.Errorf("the page logged errors: %q", logged)
	}
}

func TestConsoleShowsNamesAsTextAndASilentNodeAsStale(t *testing.T) {
	o := newOperator(t, 0)
	const hostile = `<img src=x id=made>`
	topology := filepath.Join(o.dir, "names.yaml")
	labtest.Check(t, os.WriteFile(topology, []byte("nodes: {a: {label: '"+hostile+"'}}\nlinks: [[a, b]]\n"), 0o600))
	page := openConsole(o, []string{topology})
	page.awaitText("#summary", "read-only")
	page.awaitCount("#swap[hidden]", 1)
	page.press(`.node[data-name="a"]`, browser.Enter)
	page.awaitText("#detail-title", hostile)
	page.awaitText(".node text", hostile)

	frozen := page.lab.Nodes[0].Daemon
	labtest.Check(t, syscall.Kill(frozen, syscall.SIGSTOP))
	page.awaitCount(`.node.stale[data-name="a"]`, 1)
	page.awaitText("#events", hostile+": stale")
	page.awaitCount("#made", 0)
	labtest.Check(t, syscall.Kill(frozen, syscall.SIGCONT))
	page.awaitCount(".node.healthy", 2)
}

func TestConsoleKeepsLabelsApartOnALargeMap(t *testing.T) {
	nodes := 20
	if testenv.Thorough() {
		nodes = 200
	}
	// Slow timers, and no check of all pairs, leave two cores enough for the browser.
	calm := tempFile(t, "calm.yaml", "dsdv: {config: {advertisement-interval: 60000, hold-time: 240000, probe-interval: 20000}}\n")
	page := openConsole(newOperator(t, 0), []string{
		fmt.Sprintf("random:%d,degree=6,connected", nodes), "--wait", "0", "--weftd", labtest.InstallAlone(t, "dsdv"), "--", "--config", calm,
	})
	page.awaitCount(".node.healthy", nodes)
	page.awaitCount(".link.up", len(page.lab.Links))
	page.click(`#from option[value="1"]`)
	page.click(`#to option[value="2"]`)
	page.awaitCount("#overlays .shortest", 1)
	page.photograph("large")
	if labelled := len(page.Texts(".node:not(.crowded)")); labelled < nodes/3 {
		t.Errorf("only %d of %d nodes have room for their label", labelled, nodes)
	}
}
