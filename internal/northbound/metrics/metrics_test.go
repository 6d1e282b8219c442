package metrics_test

import (
	"bytes"
	"log/slog"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/northbound/metrics"
	"github.com/weftnos/weft/internal/testenv"
)

func scrape(t *testing.T, tree *state.Tree, exclude ...string) []byte {
	text, err := metrics.Scrape(tree, exclude)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestLeavesBecomeSeries(t *testing.T) {
	tree := state.New(schematest.Load(t), slog.Default())
	err := tree.Writer().Apply(map[string]any{
		`/ports/port[name=a"b]/state/counters/packets`: 7, `/ports/port[name=a"b]/state/up`: true, `/ports/port[name=a"b]/state/label`: "text",
		"/device/state/mode": "FAST", "/device/state/gain": 0.5, "/device/state/password": "hidden",
		"/routes/route[prefix=::/0]/state/metric": 1,
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	text := scrape(t, tree, "/routes")
	var samples string
	for line := range strings.Lines(string(text)) {
		if !strings.HasPrefix(line, "#") {
			samples += line
		}
	}
	const want = `weft_device_gain 0.5
weft_device_mode_info{value="FAST"} 1
weft_device_mtu 1500
weft_port_packets_total{port_name="a\"b"} 7
weft_port_up{port_name="a\"b"} 1
weft_scrape_truncated 0
`
	if samples != want {
		t.Errorf("got\n%s", samples)
	}
	promtool := exec.Command(testenv.Program(t, "promtool"), "check", "metrics")
	promtool.Stdin = bytes.NewReader(text)
	if output, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, output)
	}
}

func TestScrapePastTheLimitSaysSo(t *testing.T) {
	tree := state.New(schematest.Load(t), slog.Default())
	_, err := tree.Provide("/ports/port", state.Provider{
		Keys: func(_ []string, add func(...string)) {
			for i := range metrics.MaxSeries + 1 {
				add(strconv.Itoa(i))
			}
		},
		Read: func(_ []string, row state.Row) { row.Set("state/up", true) },
	})
	if err != nil || !bytes.HasSuffix(scrape(t, tree), []byte("weft_scrape_truncated 1\n")) {
		t.Errorf("not marked as truncated: %v", err)
	}
}
