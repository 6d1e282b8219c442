//go:build linux

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// wantLines holds output to some patterns, each of which must match a line in
// which runs of blanks count as one.
func wantLines(t *testing.T, output string, patterns ...string) {
	t.Helper()
	squeezed := regexp.MustCompile(` +`).ReplaceAllString(output, " ")
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)^" + pattern + "$").MatchString(squeezed) {
			t.Errorf("no line matches %q in:\n%s", pattern, output)
		}
	}
}

func decodeOutput[T any](t *testing.T, output string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(output), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, output)
	}
	return value
}

func tempFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	labtest.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestCLIShowsARouter(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "nodes: {1: , 2: {prefixes: 192.0.2.0/24}}\nlinks: [[1, 2]]\n",
		labtest.Options{Protocol: "dsdv", Flags: []string{"--bfd", "1s"}})
	lab.AwaitAllPairs()
	node := lab.Node("1")
	node.AwaitPlugin("dsdv", 0)
	node.AwaitLeaf("/routing/routes/route[prefix=192.0.2.0/24]/state/installed", "true")
	node.AwaitLeaf("/bfd/interfaces/interface/peers/peer/state/session-state", "UP")
	node.AwaitShown("dsdv routes", "VALID")

	wantLines(t, node.Weft("get", "/routing/state/protocol"), `"dsdv"`)
	wantLines(t, node.Weft("get", "/interfaces/interface[name=*]/state/mtu", "/routing/state/node-id"), ` "/routing/state/node-id": 1`, `.*\[name=eth0\]/state/mtu": 1500,`)
	wantLines(t, node.Weft("show", "routes"), `10.255.0.2/32 shortest node 2 \d+ node 2 on eth0 - installed`)
	wantLines(t, node.Weft("show", "neighbors"), `2 eth0 fe80:\S+ [\d.]+ [\d.]+`)
	wantLines(t, node.Weft("show", "interfaces"), `eth0 UP active fe80:\S+ 1500 .*`)
	wantLines(t, node.Weft("show", "plugins"), `dsdv \S+ running true \d+ 0 -`)
	wantLines(t, node.Weft("show", "bfd"), `eth0 fe80:\S+ UP .*`)
	wantLines(t, node.Weft("show", "paths"), `2 dsdv shortest \d+ true node 2 on eth0 -`)
	wantLines(t, node.Weft("show", "dsdv"), `hop-limit 64`, `routes`, `neighbors`)
	wantLines(t, node.Weft("show", "dsdv", "routes"), `NODE-ID .*METRIC.*`, `2 .*VALID.*`)
	wantLines(t, node.Weft("show", "dsdv", "counters"), `messages-sent \d+`)
	wantLines(t, node.Weft("show", "dsdv", "hosts"), `hosts: nothing to show`)

	routes := decodeOutput[[]map[string]any](t, node.Weft("--json", "show", "routes", "192.0.2.77"))
	if len(routes) != 1 || routes[0]["prefix"] != "192.0.2.0/24" || routes[0]["origin"] != 2.0 {
		t.Errorf("the route for 192.0.2.77 is %v", routes)
	}
	wantFailure(t, node.TryWeft("show", "nonsense"), 2, "nonsense")
	wantFailure(t, node.TryWeft("get", "/routing/state[a"), 2, "/routing/state[a")
	wantFailure(t, node.TryWeft("get", "/routing/stat"), 1, "state")
}

func TestCLIActsOnAnInventory(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:3", labtest.Options{})
	lab.Weft("set", "/routing/config/grace-time", "7")
	lab.Weft("delete", "/routing/config/grace-time", "--node", "2")
	got := decodeOutput[map[string]int](t, lab.Weft("get", "/routing/config/grace-time"))
	if got["1"] != 7 || got["2"] != 30 || got["3"] != 7 {
		t.Errorf("grace times are %v", got)
	}
	lab.Node("3").StopDaemon()
	result := labtest.Weft(t, "show", "interfaces", "--inventory", lab.InventoryFile())
	wantFailure(t, result, 1, "3: cannot reach", "failed on 1 of 3 nodes")
	wantLines(t, result.Stdout, `ROUTER NAME .*`, `1 eth0 .*`, `2 eth1 .*`)
	wantFailure(t, labtest.Weft(t, "history", "--inventory", lab.InventoryFile(), "--node", "9"), 2, `no node "9"`)
}

func TestCLIWatchesThroughARestart(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:1", labtest.Options{}).Node("1")
	const path = "/routing/config/grace-time"
	watch, log := node.Spawn(labtest.Bin(t, "weft"), "watch", path, "--target", node.Target(), "--json")
	awaitOutput := func(text string) {
		labtest.Await(t, text, func() bool {
			output, _ := os.ReadFile(log)
			return strings.Contains(string(output), text)
		})
	}
	awaitOutput(`"path":"` + path + `","value":30}`)
	node.Set(path, 8)
	awaitOutput(`"value":8}`)
	node.RestartDaemon()
	node.Set(path, 9)
	awaitOutput(`"value":9}`)
	watch.Stop()
	labtest.Check(t, watch.Wait())
	wantLines(t, node.Weft("watch", path, "--sample", "100ms", "--count", "2"), `[\d:.]+ `+path+` = 9\n[\d:.]+ `+path+` = 9`)
}

func TestCLIAppliesConfirmsAndRollsBack(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:1", labtest.Options{}).Node("1")
	const path = "/routing/config/grace-time"
	file := tempFile(t, "grace.yaml", "routing: {config: {grace-time: 11}}\n")

	wantLines(t, node.Weft("apply", file, "--merge", "--dry-run"), `\+ `+path+` 11`, `Valid.*`)
	wantLines(t, node.Weft("get", path), "30")
	wantLines(t, node.Weft("apply", file, "--merge", "--confirm-within", "1h", "--comment", "shorter"), `Committed as number 2.`)
	wantLines(t, node.Weft("history"), `2 \S+ .* unconfirmed .* shorter`, `1 .*`)
	wantFailure(t, node.TryWeft("confirm", "other"), 1, "another id")
	node.Weft("confirm")
	wantFailure(t, node.TryWeft("confirm"), 1, "no commit awaits")

	node.Weft("set", path, "12", "--confirm-within", "1h")
	wantLines(t, node.Weft("diff"), `- `+path+` 11`, `\+ `+path+` 12`)
	node.Weft("confirm", "--cancel")
	wantLines(t, node.Weft("get", path), "11")
	node.Weft("set", path, "13", "--confirm-within", "100ms")
	node.AwaitLeaf(path, "11")

	wantLines(t, node.Weft("rollback", "1"), `- `+path+` 11`)
	wantLines(t, node.Weft("diff", "1"), "No changes.")
	saved := tempFile(t, "saved.json", node.Weft("get", "/", "--type", "config"))
	node.Weft("set", path, "14")
	wantLines(t, node.Weft("diff", saved), `- `+path+` 14`)
	node.Weft("apply", saved)
	wantLines(t, node.Weft("get", path), "30")
	wantFailure(t, node.TryWeft("rollback", "99"), 1, "no such commit")
}

func TestCLIWorksWithoutADaemon(t *testing.T) {
	t.Parallel()
	good := tempFile(t, "good.yaml", "routing: {config: {protocol: dsdv}}\ndsdv: {config: {hop-limit: 9}}\n")
	bad := tempFile(t, "bad.yaml", "dsdv:\n  config:\n    hop-limit: 999\n")
	wantLines(t, labtest.Weft(t, "check", good).Must(t), `.*good.yaml is valid`)
	wantFailure(t, labtest.Weft(t, "check", good, bad), 2, "bad.yaml:3", "255")
	wantLines(t, labtest.Weft(t, "yang", "export", t.TempDir()).Must(t), `.*/weft-routing.yang`, `.*/weft-dsdv.yang`)
	wantLines(t, labtest.Weft(t, "__complete", "set", "/routing/config/pro").Must(t), `/routing/config/protocol`)
	wantLines(t, labtest.Weft(t, "__complete", "show", "dsdv", "").Must(t), `hosts`)
	wantFailure(t, labtest.Weft(t, "show", "routes", "--target", "unix://"+t.TempDir()+"/none"), 1, "cannot reach")
	wantFailure(t, labtest.Weft(t, "set", "/routing/config/protocol"), 2, "each path needs a value")
}

func TestCLIManagesOverTLS(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:1", labtest.Options{}).Node("1")
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, args := range [][]string{{"ca"}, {"server", "router", "127.0.0.1"}, {"client", "noc"}} {
		labtest.Weft(t, append([]string{"cert", "--dir", dir}, args...)...).Must(t)
	}
	hashing := labtest.Command(t, labtest.Bin(t, "weft"), "hash-password")
	hashing.Stdin = strings.NewReader("s3cret\n")
	hash := strings.TrimSpace(labtest.Run(t, hashing).Must(t))
	node.Weft("set", "/management/tls/config/certificate", in("router.crt"), "/management/tls/config/key", in("router.key"),
		"/management/tls/config/client-ca", in("ca.crt"), "/management/tls/config/require-client-certificate", "false",
		"/management/users/user[name=noc]/config/role", "read-write",
		"/management/users/user[name=guest]/config/password-hash", hash,
		"/management/config/listen", `["127.0.0.1:9339"]`)

	remote := func(args ...string) labtest.Result {
		return node.Try(labtest.Bin(t, "weft"), append(args, "--target", "127.0.0.1")...)
	}
	guest := []string{"--ca", in("ca.crt"), "--username", "guest", "--password-file", tempFile(t, "password", "s3cret\r\n")}
	remote("set", "/routing/config/drain", "true", "--ca", in("ca.crt"), "--cert", in("noc.crt"), "--key", in("noc.key")).Must(t)
	wantLines(t, remote(append(guest, "get", "/routing/config/drain")...).Must(t), "true")
	wantLines(t, remote(append(guest, "yang", "export", t.TempDir())...).Must(t), `.*/weft-dsdv.yang`)
	wantFailure(t, remote(append(guest, "set", "/routing/config/drain", "false")...), 1, "guest")
	wantFailure(t, remote("get", "/routing/config/drain"), 1, "certificate")
}

func TestCLIListsAndRunsActions(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "wpan"})
	lab.AwaitAllPairs()
	node := lab.Node("2")
	wantLines(t, node.Weft("action", "wpan"), `wpan leave false .*`)
	wantFailure(t, node.TryWeft("action", "wpan", "dance"), 1, "dance")
	wantFailure(t, node.TryWeft("action", "wpan", "leave", "now"), 2, "NAME=VALUE")
	wantLines(t, lab.Weft("action", "wpan", "get", "attribute=meshTreeLevel"),
		`\{"node":"1","output":.*"value":0.*`, `\{"node":"2","output":.*"value":1.*`)
}
