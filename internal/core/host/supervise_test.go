package host

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

func TestStopDeliversTheGoodbyeFirst(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	pid := r.instance.Status().PID
	r.instance.Stop(false)
	r.wantGoodbye(false)
	if exit := next[Exited](r); exit != (Exited{Final: true}) {
		t.Errorf("got %+v", exit)
	}
	<-r.instance.Done()
	if status := r.instance.Status(); alive(pid) || status != (Status{State: Stopped}) {
		t.Errorf("alive %v, status %+v", alive(pid), status)
	}
}

func TestStopBeforeStartAndDuringBackoff(t *testing.T) {
	r := newRig(t, "puppet")
	r.instance = r.Run("puppet", r.notices)
	next[Started](r)
	r.instance.Stop(false)
	if !next[Exited](r).Final {
		t.Error("the exit is not final")
	}
	r.instance = r.Run("absent", r.notices)
	r.wantError(next[Exited](r).Err, "no plugin weft-absent")
	r.instance.Stop(false)
	r.eventually("the final exit", func() bool { return next[Exited](r).Final })
}

func TestGoodbyeSurvivesSIGTERM(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.must(syscall.Kill(r.instance.Status().PID, syscall.SIGTERM))
	r.instance.Stop(false)
	r.wantGoodbye(false)
}

func TestCrashesAreRestartedWithBackoff(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	for crash := range 4 {
		began := time.Now()
		r.must(syscall.Kill(r.instance.Status().PID, syscall.SIGKILL))
		r.wantError(next[Exited](r).Err, "signal: killed")
		r.started()
		if waited := time.Since(began); waited < firstBackoff<<crash {
			t.Errorf("restart %d came after %v", crash, waited)
		}
	}
	if status := r.instance.Status(); status.Restarts != 4 || status.State != Running || status.LastError != "signal: killed" {
		t.Errorf("status %+v", status)
	}
}

func TestEventsForAPredecessorAreDiscarded(t *testing.T) {
	r := newRig(t, "puppet")
	r.notices = make(chan Notice, 10)
	r.instance = r.Run("puppet", r.notices)
	r.eventually("a start", func() bool { return len(r.notices) == 1 })
	r.must(syscall.Kill(r.instance.Status().PID, syscall.SIGKILL))
	r.eventually("a restart", func() bool { return len(r.notices) == 3 })
	r.started()
	r.instance.Send(0, sdk.Packet{})
	next[Exited](r)
	r.started()
	if got := r.ask("counted", 0); got != "0" {
		t.Errorf("the successor was given %s packets", got)
	}
}

func TestHangsAreNoticed(t *testing.T) {
	for _, action := range []string{"sleep", "spin"} {
		t.Run(action, func(t *testing.T) {
			r := newRig(t, "puppet")
			r.run("puppet")
			r.order(action, int(time.Hour))
			r.wantError(next[Exited](r).Err, "hangs")
			r.started()
		})
	}
}

func TestFrozenIdlePluginIsReplaced(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	pid := r.instance.Status().PID
	r.must(syscall.Kill(pid, syscall.SIGSTOP))
	r.wantError(next[Exited](r).Err, "frozen")
	r.started()
	if alive(pid) {
		t.Error("the frozen process is still there")
	}
}

func TestStoppingAFrozenPluginDoesNotHang(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	pid := r.instance.Status().PID
	r.must(syscall.Kill(pid, syscall.SIGSTOP))
	r.eventually("the freeze", func() bool { return inspect(pid).stopped })
	r.instance.Stop(false)
	exit := next[Exited](r)
	r.wantError(exit.Err, "frozen") // The watchdog, and not the later stopTimeout.
	if !exit.Final || alive(pid) {
		t.Errorf("got %+v, alive %v", exit, alive(pid))
	}
}

func TestSlownessIsNoAlarm(t *testing.T) {
	t.Run("a long backlog", func(t *testing.T) {
		r := newRig(t, "puppet")
		r.run("puppet")
		const steps = 12
		for range steps {
			r.order("sleep", int(2*patience/steps))
		}
		for answered := 0; answered < steps; {
			answered += len(next[Effects](r).Effects)
		}
	})
	t.Run("a daemon that is behind", func(t *testing.T) {
		r := newRig(t, "puppet")
		r.run("puppet")
		r.order("nothing", 0)
		time.Sleep(2 * patience)
		r.answer()
		r.ask("nothing", 0)
	})
}

func TestReplacedBinaryTakesOver(t *testing.T) {
	r := newRig(t, "puppet")
	old := r.run("puppet")
	content := r.install("puppet", "v2", 0o755)
	r.wantGoodbye(true)
	if exit := next[Exited](r); exit != (Exited{}) {
		t.Errorf("got %+v", exit)
	}
	if info := r.started(); info.Version != strconv.Itoa(len(content)) {
		t.Errorf("version %s follows %s", info.Version, old.Version)
	}
}

func TestBadUpgradeLeavesTheOldProcess(t *testing.T) {
	r := newRig(t, "puppet")
	size, _ := strconv.Atoi(r.run("puppet").Version)
	pid := r.instance.Status().PID
	refused := func(reason string) {
		r.eventually(reason, func() bool { return strings.Contains(r.instance.Status().LastError, reason) })
	}
	r.instance.Send(0, sdk.Configure{Config: []byte("not for " + strconv.Itoa(size+1))})
	r.answer()
	r.install("puppet", "+", 0o755)
	refused("that will not do")
	r.must(os.Remove(r.path("puppet")))
	refused("no plugin weft-puppet")
	if r.ask("nothing", 0); r.instance.Status().PID != pid {
		t.Error("the process was replaced")
	}
}

func TestOnlyUsableTimeCountsAsHanging(t *testing.T) {
	const ms = time.Millisecond
	before := activity{at: time.Now()}
	later := before.at.Add(watchdogTick)
	for name, test := range map[string]struct {
		now  activity
		want time.Duration
	}{
		"asleep":             {activity{at: later}, watchdogTick},
		"spinning":           {activity{at: later, runnable: true, used: 2 * watchdogTick}, watchdogTick},
		"starved":            {activity{at: later, runnable: true, used: 10 * ms}, 10 * ms},
		"waiting for a peer": {activity{at: later, queued: watchdogTick - 30*ms}, 30 * ms},
		"frozen under load":  {activity{at: later, stopped: true, queued: time.Hour}, watchdogTick},
	} {
		if got := test.now.chargeSince(before); got != test.want {
			t.Errorf("%s: charged %v, want %v", name, got, test.want)
		}
	}
}
