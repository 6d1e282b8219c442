//go:build linux

package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/access"
	"github.com/weftnos/weft/internal/testenv"
)

func TestReferenceClientOverTLS(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"}).Node("1")
	authority, err := access.CreateAuthority(filepath.Join(node.Dir, "ca"), "test", time.Hour)
	labtest.Check(t, err)
	server, err := authority.IssueServer("node", []string{"127.0.0.1"}, time.Hour)
	labtest.Check(t, err)
	node.Set("/management", map[string]any{
		"config": map[string]any{"listen": []string{"127.0.0.1:9339"}},
		"tls":    map[string]any{"config": map[string]any{"certificate": server.Certificate, "key": server.Key, "client-ca": authority.Certificate()}},
		"users":  map[string]any{"user": []any{map[string]any{"name": "noc", "config": map[string]any{"role": "read-write"}}, map[string]any{"name": "viewer"}}},
	})
	program := strings.TrimSpace(labtest.Run(t, exec.Command("go", "tool", "-n", "gnmi_cli")).Must(t))
	const hostname = `{elem {name: "system"} elem {name: "config"} elem {name: "hostname"}}`
	const set = `update {path ` + hostname + ` val {string_val: "renamed"}}`
	for _, step := range []struct {
		user string
		args []string
		want string
	}{
		{"viewer", []string{"-capabilities"}, `"weft-dsdv"`},
		{"viewer", []string{"-set", "-proto", set}, "PermissionDenied"},
		{"noc", []string{"-set", "-proto", set}, "UPDATE"},
		{"viewer", []string{"-get", "-proto", "path " + hostname}, "renamed"},
		{"viewer", []string{"-query_type", "once", "-query", "interfaces/interface/state/oper-status"}, "UP"},
		{"viewer", []string{"-query_type", "polling", "-polling_interval", "10ms", "-count", "2", "-query", "system/state/hostname"}, "renamed"},
		{"viewer", []string{"-query_type", "streaming", "-streaming_duration", "1s", "-query", "system/state/hostname"}, "renamed"},
	} {
		user, err := authority.IssueClient(step.user, time.Hour)
		labtest.Check(t, err)
		connection := []string{"-address", "127.0.0.1:9339", "-logtostderr", "-ca_crt", authority.Certificate(), "-client_crt", user.Certificate, "-client_key", user.Key}
		labtest.Eventually(t, fmt.Sprint("gnmi_cli ", step.args), func() error {
			if result := node.Try(program, append(connection, step.args...)...); !strings.Contains(result.Stdout+result.Stderr, step.want) {
				return fmt.Errorf("want %s, got %+v", step.want, result)
			}
			return nil
		})
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	t.Parallel()
	promtool := testenv.Program(t, "promtool")
	for _, protocol := range []string{"dsdv", "ptdn", "wpan"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			lab := labtest.Start(t, "line:2", labtest.Options{Protocol: protocol, Flags: []string{"--bfd", "300ms"}})
			node := lab.Node("1")
			node.Set("/management/metrics/config/listen", "127.0.0.1:9340")
			lab.AwaitAllPairs()
			web := http.Client{Transport: &http.Transport{DisableKeepAlives: true, Dial: func(network, address string) (conn net.Conn, err error) {
				err = node.Node.Do(func() error { conn, err = net.Dial(network, address); return err })
				return conn, err
			}}}
			fetch := func(path string) string {
				response, err := web.Get("http://127.0.0.1:9340" + path)
				labtest.Check(t, err)
				defer response.Body.Close()
				body, err := io.ReadAll(response.Body)
				labtest.Check(t, err)
				return string(body)
			}
			labtest.Await(t, "readiness", func() bool { return fetch("/readyz") == "ready\n" })
			var text string
			labtest.Await(t, "the metrics of the core and the plugin", func() bool {
				text = fetch("/metrics")
				return strings.Contains(text, "\nweft_interface_in_octets_total{interface_name=") && strings.Contains(text, "\nweft_"+protocol+"_")
			})
			command := labtest.Command(t, promtool, "check", "metrics")
			command.Stdin = strings.NewReader(text)
			labtest.Run(t, command).Must(t)
		})
	}
}
