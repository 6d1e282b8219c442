package config_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/schematest"
)

func checkFile(model *schema.Schema, text string) (*config.Config, error) {
	file, err := config.ParseFile("f", []byte(text))
	if err != nil {
		return nil, err
	}
	return file.Check(model)
}

func TestFilesAsPeopleWriteThem(t *testing.T) {
	model := schematest.Load(t)
	const want = `{"test-device:device":{"config":{"enabled":true,"gain":"1.5","mode":"FAST","mtu":100,"server":["7"]}},` +
		`"test-device:ports":{"port":[{"name":"1","config":{"name":"1"}}]}}`
	for _, text := range []string{
		want,
		"\ufeffversion: 1\r\n\r\ndevice:\r\n  config: {enabled: true, gain: 1.5, mode: FAST, mtu: 100, server: ['7']}\r\nports: {port: [name: '1']}\r\n",
		"---\nDevice:\n  CONFIG:\n    Enabled: Yes\n    gain: 1,5\n    mode: fast\n    mtu: '100 '\n    server: 7\nports:\n  port:\n    config: {name: 1}\nrules:\n---\n",
		"{device: {config: {<<: &a {mtu: 70, mode: FAST}, mtu: 100, gain: 1.50, enabled: on, server: [7]}}, ports: {port: [name: 1,]}}",
	} {
		if got, err := checkFile(model, text); err != nil || string(got.JSON()) != want {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestRefusalsGiveFileLinePathAndCause(t *testing.T) {
	model := schematest.Load(t, schematest.Plugin())
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 8))
	}
	for text, want := range map[string]string{
		"device:\n config:\n  mtu: 1":                                               `f:3: /device/config/mtu: "1" is not allowed: expected an integer in 68..9000`,
		"{\"device\":\n{\"config\":\n{\"mtu\":\n1}}}":                               `f:4: /device/config/mtu: "1" is not allowed`,
		"device:\n config:\n  mtu:":                                                 "f:3: /device/config/mtu: expected an integer",
		"device:\n config:\n  mtu: 70\n  MTU: 80":                                   "f:4: /device/config/mtu: is given twice",
		"device:\n mtu: 70":                                                         `f:2: /device: "mtu" belongs under "config"`,
		"\nother: 1":                                                                `f:2: /: unknown name "other": expected one of device, gossip,`,
		"device:\n state: {mtu: 70}":                                                "f:2: /device/state: is operational state",
		"device: {config: {password: abc}}":                                         "/device/config/password: the secret is not allowed",
		"device:\n config:\n  prefix:\n  - 10.0.0.0/8\n  - nonsense":                `f:5: /device/config/prefix: "nonsense" is not allowed`,
		"device: {config: {server: [a, a]}}":                                        `"a" is listed twice`,
		"device: {config: {server: [a, b, c]}}":                                     "at most 2 are allowed",
		"device:\n config:\n  uplink: p":                                            `f:3: /device/config/uplink: "p" is not configured at /ports/port/name`,
		"device: {tunnel: {port: 1}}":                                               "/device/tunnel/peer: has 0 elements",
		"device: {tunnel: {peer: a}}":                                               `choice "transport" needs one of its cases`,
		"device: {tunnel: {peer: a, port: 1, gre: true}}":                           "gre: cannot be given together with port",
		"gossip:\n config:\n  key: k":                                               "f:2: /gossip/config/fanout: is mandatory",
		"rules:\n rule:\n - {protocol: STATIC, id: 1}":                              "f:3: /rules/rule[protocol=STATIC][id=1]/action: is mandatory",
		"ports:\n port:\n - name: a\n - name: a":                                    "f:4: /ports/port[name=a]: is given twice, first on line 3",
		"ports:\n port:\n - config: {cost: 1}":                                      `f:3: /ports/port: an entry lacks its key "name"`,
		"ports: {port: [{name: a, config: {name: b}}]}":                             `contradicts the entry's key "a"`,
		"ports: {port: [config: {name: a, label: x}, config: {name: b, label: x}]}": "config/label must be unique",
		"ports: {port: [name: a, config: {name: b, lanes: [1]}]}\ndevice: {config: {uplink: a, lane: 1}}": `f:2: /device/config/lane: "1" is not configured`,
		"version: 2":                         `f:1: version "2" is not known: expected 1`,
		"device:\n\tconfig:":                 "f:2: not valid YAML",
		"{\"device\":\n{}\n\"ports\":1}":     "f:3: not valid JSON",
		"device: {}\n---\nports: {}":         "f:2: a second YAML document",
		" \n":                                "f: the file is empty",
		"```yaml\ndevice: {}\n```":           "Markdown fence",
		"device:\u00a0a\nports:\n  port: []": "no-break space",
		"device:\n config:\n  server: [*]":   "put quotes around",
		"just words":                         "f:1: /: expected names with values",
		"a: \xfc":                            "f:1: byte 0xfc is not UTF-8",
		strings.Repeat(`{"a":`, 100):         "deeper than the limit of 64",
		"a: &a [*a]":                         "deeper than the limit of 64",
		laughs:                               "aliases repeat more than the limit",
	} {
		if _, err := checkFile(model, text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.100q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestHundredThousandPrefixesSurviveARestart(t *testing.T) {
	var text strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&text, `"10.%d.%d.%d/32",`, i>>16, i>>8&255, i&255)
	}
	dir := t.TempDir()
	store := open(t, dir)
	must(merge(store, `{"device":{"config":{"prefix":[`+text.String()+`"::/0"]}}}`))
	if got := len(restart(t, store, dir).Running().Value("/device/config/prefix").([]any)); got != 100_001 {
		t.Errorf("%d prefixes", got)
	}
}

// What a file gives is written as JSON that gives the same again.
func FuzzFile(f *testing.F) {
	model := schematest.Load(f, schematest.Plugin())
	f.Add("device: {config: {mtu: 70, limit: '7', offset: -1}, tunnel: {peer: a, gre: [~]}}")
	f.Add(`{"ports":{"port":[{"name":"a\"","config":{"lanes":[1],"chatty":true}}]}}`)
	f.Add("rules: {rule: [{id: 1, protocol: gossip, action: x}]}")
	f.Fuzz(func(t *testing.T, text string) {
		first, err := checkFile(model, text)
		if err != nil {
			return
		}
		if second, err := checkFile(model, string(first.JSON())); err != nil || second.Differs(first) {
			t.Errorf("%s: %v", first.JSON(), err)
		}
	})
}
