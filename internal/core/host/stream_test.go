package host

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

func TestEventsCarryTheDaemonsTime(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.instance.Send(time.Hour, sdk.Timer{ID: 7})
	if got := next[Effects](r).Effects[0]; got != (sdk.SetTimer{ID: 7, At: time.Hour + time.Second}) {
		t.Errorf("got %v", got)
	}
}

func TestLargeConfigurationPassesBothWays(t *testing.T) {
	r := newRig(t, "puppet")
	config := bytes.Repeat([]byte("x"), 16<<20)
	r.must(r.Validate("puppet", config))
	r.run("puppet")
	r.instance.Send(0, sdk.Configure{Config: config})
	if echo, _ := r.answer(); echo != string(config) {
		t.Errorf("%d bytes came back", len(echo))
	}
}

// syncRoutes passes routes to the plugin as a burst, and back as one event's effects.
func (r *rig) syncRoutes(count int) {
	for n := range count {
		r.instance.Send(0, sdk.DomainRoute{Prefix: nthPrefix(n), Reachable: true})
	}
	if got := r.ask("counted", 0); got != strconv.Itoa(count) {
		r.Fatalf("%s of %d routes arrived", got, count)
	}
	r.order("announce", count)
	effects := next[Effects](r).Effects
	if len(effects) != count+1 || effects[count-1] != (sdk.Announce{Prefix: nthPrefix(count - 1)}) {
		r.Fatalf("%d effects came in one notice for %d routes", len(effects), count)
	}
}

func TestFullTablePassesBothWays(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	if testenv.Thorough() {
		r.syncRoutes(1_000_000)
	} else {
		r.syncRoutes(100_000)
	}
}

func TestOnlyChangedStateIsSent(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	if first := next[StateChanged](r); !first.Full {
		t.Errorf("the first report is %v", first)
	}
	r.ask("leaves", 3000)
	if got := next[StateChanged](r); got.Full || len(got.Updates) != 3000 {
		t.Errorf("got %d updates, full %v", len(got.Updates), got.Full)
	}
	r.ask("leaves", 3001)
	if got := next[StateChanged](r); !reflect.DeepEqual(got, StateChanged{Updates: sdk.Leaves{"/puppet/leaf3000": int64(3000)}}) {
		t.Errorf("got %v", got)
	}
	r.ask("leaves", 3000)
	if got := next[StateChanged](r); len(got.Updates) > 0 || !reflect.DeepEqual(got.Deletes, []string{"/puppet/leaf3000"}) {
		t.Errorf("got %v", got)
	}
}

func TestReportIsCalledSparingly(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	next[StateChanged](r)
	time.Sleep(3 * watchdogTick) // Health checks are no reason to report.
	if got := r.ask("reports", 0); got != "1" {
		t.Errorf("an idle plugin reported %s times", got)
	}
	const cost = 10 * time.Millisecond
	began := time.Now()
	for time.Since(began) < time.Second {
		r.ask("report-cost", int(cost))
		time.Sleep(time.Millisecond)
	}
	reports, _ := strconv.Atoi(r.ask("reports", 0))
	if most := 3 + int(time.Since(began)/(30*cost)); reports > most {
		t.Errorf("%d costly reports, want at most %d", reports, most)
	}
}

func TestWakesWaitWhileTheDaemonIsBehind(t *testing.T) {
	r := newRig(t, "active")
	r.instance = r.Run("active", r.notices)
	next[Started](r)
	r.instance.Send(time.Hour, sdk.Start{})
	first := next[Effects](r).Effects[0].(sdk.SetTimer)
	if first.At <= time.Hour || first.At > time.Hour+longWait {
		t.Errorf("a wake came at %v, soon after a start at 1h", first.At)
	}
	time.Sleep(300 * time.Millisecond)
	r.order("wakes", 0)
	answer, _ := r.answer()
	if wakes, _ := strconv.Atoi(answer); wakes > 50 {
		t.Errorf("%d wakes were handled while nobody listened", wakes)
	}
}

func TestDescriptorsReachThePlugin(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	for n := range 3 {
		reader, writer, err := os.Pipe()
		r.must(err)
		fmt.Fprint(writer, "pipe ", n)
		writer.Close()
		r.instance.Send(0, sdk.DeviceOpened{Error: "refused"})
		if got, _ := r.answer(); got != "refused" {
			t.Errorf("got %q", got)
		}
		r.instance.Send(0, sdk.DeviceOpened{Device: sdk.Device{File: reader}})
		if got, _ := r.answer(); got != fmt.Sprint("pipe ", n) {
			t.Errorf("got %q", got)
		}
		if reader.Close() == nil {
			t.Error("the host kept its copy open")
		}
	}
}

func TestOutputIsLoggedUnderThePluginsName(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.ask("print", 0)
	for _, line := range []string{"to stdout", "to stderr", "as an effect"} {
		r.eventually(line, func() bool { return r.logged(`"`+line+`" plugin=puppet`) == 1 })
	}
	r.order("panic", 0)
	r.wantError(next[Exited](r).Err, "exit status 2", "panic: on request")
	if r.logged(`"panic: on request" plugin=puppet`) != 1 || r.logged("puppet_test.go") == 0 {
		t.Error("the panic and its trace were not logged")
	}
}

func TestRecordingKeepsTheFatalEventAndNoSecret(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.SetPolicies(map[string]Policy{"puppet": {Record: true}})
	r.wantGoodbye(true)
	next[Exited](r)
	next[Started](r)
	path := r.instance.Status().Recording
	r.instance.Send(0, sdk.Start{Config: []byte(`{"auth-password":"hunter2"}`)})
	r.instance.Send(time.Second, sdk.Timer{ID: 1})
	effects := next[Effects](r).Effects
	r.order("panic", 0)
	next[Exited](r)

	recorded, err := recording.Load(path)
	r.must(err)
	want := []recording.Step{
		{Event: sdk.Start{Config: []byte(`{"auth-password":"0000000"}`)}},
		{Now: time.Second, Event: sdk.Timer{ID: 1}, Effects: effects},
		{Now: time.Second, Event: sdk.Action{Name: "panic", Input: []byte("0")}},
	}
	if !reflect.DeepEqual(recorded.Steps, want) || recorded.Answered != 2 {
		t.Errorf("recorded %+v", recorded)
	}
	if file, _ := os.Stat(path); file.Mode().Perm() != 0o600 {
		t.Errorf("the recording's mode is %v", file.Mode())
	}
}

func TestOldRecordingsAreRemoved(t *testing.T) {
	dir := t.TempDir()
	for day := range 2 * keptRecordings {
		name := time.Date(2001, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(recordingName)
		if err := os.WriteFile(dir+"/"+name, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, err := createRecording(dir)
	if err != nil {
		t.Fatal(err)
	}
	file.Close()
	if left, _ := os.ReadDir(dir); len(left) != keptRecordings || left[0].Name()[:8] != "20010110" {
		t.Errorf("left %v", left)
	}
}
