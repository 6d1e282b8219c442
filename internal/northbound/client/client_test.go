package client

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTargets(t *testing.T) {
	for target, want := range map[string]string{
		"unix:///run/s": "unix:/run/s", "/run/s": "unix:/run/s", "unix:s": "unix:s",
		"router7": "passthrough:///router7:9339", "tls://192.0.2.1:57400": "passthrough:///192.0.2.1:57400",
		"2001:db8::1": "passthrough:///[2001:db8::1]:9339", "[fe80::1%eth0]:1": "passthrough:///[fe80::1%25eth0]:1",
		"": "", "unix://": "", "http://router7": "", ":9339": "",
	} {
		if got, _, err := parseTarget(target); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", target, got, err)
		}
	}
}

func TestTreeFollowsChanges(t *testing.T) {
	tree := &Tree{}
	apply := func(text string, value any) {
		path, err := ParsePath(text)
		if err != nil {
			t.Fatal(err)
		}
		tree.Apply([]Change{{Path: path.Elem, Value: value}})
	}
	for _, prefix := range []string{"::/0", "10.0.0.10/32", "10.0.0.9/32", "9.0.0.0/8"} {
		apply("/routes/route[prefix="+prefix+"]/metric", uint64(len(prefix)))
	}
	apply("/routes/route[prefix=9.0.0.0/8]/metric", nil)
	got, _ := json.Marshal(tree.At("/routes"))
	want := `{"route":[{"metric":11,"prefix":"10.0.0.9/32"},{"metric":12,"prefix":"10.0.0.10/32"},{"metric":4,"prefix":"::/0"}]}`
	if string(got) != want || tree.Uint("routes/route[prefix=::/0]/metric") != 4 {
		t.Errorf("got %s", got)
	}
	if apply("/routes/route", nil); len(tree.Children()) != 0 || tree.At("routes").Text("x") != "" {
		t.Errorf("deleting the list left %v", tree.Children())
	}
}

func FuzzPathRoundTrip(f *testing.F) {
	f.Add(`a]/b\[=`)
	f.Fuzz(func(t *testing.T, key string) {
		text := "/list[name=" + EscapeKey(key) + "]/leaf"
		if path, err := ParsePath(text); err == nil && (path.Elem[0].Key["name"] != key || FormatPath(path.Elem) != text) {
			t.Errorf("%s became %v", text, path)
		}
	})
}

func loadInventory(t *testing.T, text string) (*Inventory, string, error) {
	dir := t.TempDir()
	path := filepath.Join(dir, "nodes.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	inventory, err := LoadInventory(path)
	return inventory, dir, err
}

func TestInventoryAppliesDefaults(t *testing.T) {
	inventory, dir, err := loadInventory(t, "\ufeffdefaults: {ca: ca.crt, username: noc}\r\nnodes:\r\n"+
		"- {name: 7, label: Bonn, target: a, username: me}\r\n- {target: b}\r\n")
	if err != nil {
		t.Fatal(err)
	}
	want := Node{Name: "7", Label: "Bonn", Target: "a", Credentials: Credentials{CA: filepath.Join(dir, "ca.crt"), Username: "me"}}
	if got, err := inventory.Find("Bonn"); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := inventory.Find("b"); err != nil || got.Username != "noc" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestWrongInventories(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "lists no nodes",
		"version: 2\nrouters: []":            "version 2 is not known",
		"nodes:\n- {target: a, cer: x}":      `line 2: unknown key "cer"`,
		"nodes:\n- {target: a, password: x}": `unknown key "password"`,
		"nodes: [{name: a}]":                 "has no target",
		"nodes: [{target: a}, {target: a}]":  "listed twice",
	} {
		if _, _, err := loadInventory(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzInventory(f *testing.F) {
	f.Add([]byte("version: 1\nnodes: [{name: a, target: b, plaintext: true}]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if inventory, err := parseInventory(text); err == nil && inventory.Nodes[0].Target == "" {
			t.Errorf("a node with no target: %+v", inventory)
		}
	})
}

func FuzzTarget(f *testing.F) {
	for _, target := range []string{DefaultTarget, "[fe80::1%eth0]:9339", "tls://node7"} {
		f.Add(target)
	}
	f.Fuzz(func(t *testing.T, target string) {
		address, local, err := parseTarget(target)
		if err == nil && local != strings.HasPrefix(address, "unix:") {
			t.Errorf("%q became %q; without TLS: %t", target, address, local)
		}
	})
}
