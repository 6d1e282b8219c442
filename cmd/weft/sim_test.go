package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/usage"
)

// runSim returns what weft sim prints, its error included, and its exit status.
func runSim(t *testing.T, args ...string) (string, int) {
	var output strings.Builder
	weft := &cobra.Command{Use: "weft", SilenceUsage: true}
	weft.AddCommand(newSimCommand())
	weft.SetArgs(append([]string{"sim"}, args...))
	weft.SetOut(&output)
	weft.SetErr(&output)
	err := usage.Execute(t.Context(), weft)
	return output.String(), usage.ExitStatus(err)
}

func writeSimFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// twoParts is a triangle whose direct link from a to c is dear, and a pair.
const twoParts = "from,to,cost\na,b,1\nb,c,1\na,c,9\nx,y,1\n"

func TestSimReachesEveryPairWithEveryProtocolAndRepeatsItself(t *testing.T) {
	file := writeSimFile(t, "net.csv", twoParts)
	for _, protocol := range catalog.Names() {
		output, status := runSim(t, file, "--protocol", protocol, "--seed", "3", "--json")
		var got map[string]any
		if err := json.Unmarshal([]byte(output), &got); err != nil || status != 0 {
			t.Fatalf("%s: status %d, %s", protocol, status, output)
		}
		for field, want := range map[string]float64{"nodes": 5, "links": 4, "pairs": 8, "reachable": 8, "loops": 0, "seed": 3} {
			if got[field] != want {
				t.Errorf("%s: %s is %v, want %v", protocol, field, got[field], want)
			}
		}
		for _, field := range []string{"converged_s", "control_bytes", "mean_stretch"} {
			if value, _ := got[field].(float64); value <= 0 {
				t.Errorf("%s: %s is %v", protocol, field, got[field])
			}
		}
		if again, _ := runSim(t, file, "--protocol", protocol, "--seed", "3", "--json"); again != output {
			t.Errorf("%s gave %s and then %s", protocol, output, again)
		}
	}
}

func TestSimCommandLines(t *testing.T) {
	files := strings.NewReplacer(
		"NET", writeSimFile(t, "net.csv", twoParts),
		"TRACE", writeSimFile(t, "walk.movements", "0 0 0 20 50 0\n0 100 0\n"),
		"WRONG", writeSimFile(t, "wrong.txt", "weft-scenario 1\nprotocol dsdv\nlink a b\nsettle\nexpect unreachable a b\n"),
		"OUT", t.TempDir(),
	)
	for line, want := range map[string]struct {
		status int
		text   string
	}{
		"NET --protocol dsdv":                                  {0, "8 of 8 connected pairs"},
		"NET --protocol dsdv --paths":                          {0, `{"from":"a","to":"c","plane":"shortest","path":["a","b","c"]}`},
		"NET --protocol dsdv --paths --cost hops":              {0, `"path":["a","c"]`},
		"NET --protocol ptdn --paths":                          {0, `"plane":"protection"`},
		"NET --protocol ptdn --what-if --json":                 {0, `"single_points_of_failure":["link x`},
		"NET --protocol dsdv --prefix c=192.0.2.0/24":          {0, "3 at most"},
		"NET --protocol dsdv --radio --pcap OUT/net.pcap":      {0, "collisions"},
		"TRACE --protocol dsdv":                                {0, "(100.00%)"},
		"TRACE --protocol dsdv --range 10":                     {0, "delivered  0 of"},
		"compare NET --protocol dsdv,ptdn --charts OUT/charts": {0, "\nptdn      100 "},
		"faults --protocol dsdv --seeds 2 --loop-free":         {0, "2 of 2 seeds passed"},
		"WRONG":                   {1, "wrong.txt:5: the path is a b"},
		"NET":                     {2, "give --protocol"},
		"NET --protocol ospf":     {2, "choose from dsdv"},
		"OUT/no --protocol dsdv":  {2, "no"},
		"NET --json --paths":      {2, "json paths"},
		"NET --cost miles":        {2, "neither hops nor file"},
		"NET --set speed=3":       {2, `no parameter "speed"`},
		"compare NET --seeds 0":   {2, "--seeds"},
		"compare NET --sweep x=1": {2, `no parameter "x"`},
		"NET --protocol dsdv --config /dsdv/config/hold-time=soon": {2, "hold-time"},
	} {
		args := strings.Fields(line)
		for i := range args {
			args[i] = files.Replace(args[i])
		}
		if output, status := runSim(t, args...); status != want.status || !strings.Contains(output, want.text) {
			t.Errorf("weft sim %s: status %d, want %d and %q in\n%s", line, status, want.status, want.text, output)
		}
	}
}

func TestSimReplayKeepsTheFlagsAndQuotesThem(t *testing.T) {
	command := newSimFaultsCommand()
	if err := command.ParseFlags([]string{"--protocol", "dsdv", "--seeds", "50", "--config", "/a[b=c]=1"}); err != nil {
		t.Fatal(err)
	}
	want := `faults 'my net.gml' '--config=/a[b=c]=1' --protocol=dsdv --seed=17 --seeds=1 --log`
	if got := simReplay(command, []string{"my net.gml"}, 17); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
