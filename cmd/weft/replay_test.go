package main

import (
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/outside"
	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

func wantReplay(t *testing.T, status int, want string, args ...string) {
	t.Helper()
	var out strings.Builder
	command := newReplayCommand()
	command.SetArgs(args)
	command.SetOut(&out)
	command.SetErr(&out)
	if err := usage.Execute(t.Context(), command); usage.ExitStatus(err) != status || !strings.Contains(out.String(), want) {
		t.Fatalf("replay %v gave %v, want status %d and %q in\n%s", args, err, status, want, &out)
	}
}

func TestReplayTurnsARecordingIntoATest(t *testing.T) {
	module, dir := outside.Example(t), t.TempDir()
	plugin := "--plugin=" + module.Build(t)
	field, golden := filepath.Join(dir, "field.jsonl"), filepath.Join(dir, "golden.jsonl")
	neighbor := sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::2")}
	recorded := recording.Recording{Header: recording.Header{Plugin: "trail"}, Answered: 1, Steps: []recording.Step{
		{Event: sdk.Start{Node: 1}, Effects: sdk.Effects{sdk.Sense{Interval: time.Hour}}},
		{Event: sdk.NeighborUp{Neighbor: neighbor, Node: 2}},
		{Event: sdk.Packet{From: neighbor, Payload: []byte{1, 0, 0, 0, 2, 0, 0, 0, 2}}},
		{Event: sdk.Packet{From: neighbor, Payload: []byte{1}}},
		{Event: sdk.Stop{}},
	}}
	if err := recorded.Save(field); err != nil {
		t.Fatal(err)
	}

	wantReplay(t, 1, "want Sense{Interval:1h0m0s}\n  got  Sense{Interval:1s}", field, plugin)
	wantReplay(t, 0, "    SetPath{Node:2 NextHops:[{Neighbor:fe80::2%1}] Metric:1}", field, plugin, "--print", "--golden", golden)
	wantReplay(t, 0, "the effects of 5 were recorded, and match", golden, plugin)

	test := filepath.Join(string(module), "from_field_test.go")
	wantReplay(t, 0, "from_field.jsonl", field, plugin, "--test", test)
	wantReplay(t, 1, "exists already", field, plugin, "--test", test)
	// This also runs the example's own tests.
	if output := module.Go(t, "test", "-v", "-vet=off"); !strings.Contains(output, "PASS: TestReplayFromField") {
		t.Errorf("the generated test did not run:\n%s", output)
	}

	module.Edit(t, "wire.go", "len(packet) < 5 || ", "")
	module.Build(t)
	wantReplay(t, 1, `failed at event 3, Packet{From:fe80::2%1 Payload:01}: exit status 2, after "panic:`, golden, plugin)

	recorded.Plugin = "other"
	if err := recorded.Save(field); err != nil {
		t.Fatal(err)
	}
	wantReplay(t, 2, `the recording is of plugin "other"`, field, plugin)
	wantReplay(t, 2, "give one with --plugin", field)
	wantReplay(t, 2, "not a Weft recording", test)
}
