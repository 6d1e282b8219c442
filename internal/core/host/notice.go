package host

import "github.com/weftnos/weft/plugins/sdk"

// Notice is news of an instance. Each process gives a [Started], then any
// number of [Effects] and [StateChanged], then an [Exited]. A process that
// fails to start gives only the last.
type Notice struct {
	Instance *Instance
	// Body is one of the four types above.
	Body any
}

// Started says that a new process awaits [sdk.Start]. Each must be answered
// with one. Events sent before that were meant for its predecessor, and are
// discarded.
type Started struct{ Info sdk.Info }

// Effects holds, in order, all the effects of one or more events, less the logs
// and whatever was invalid or over a limit.
type Effects struct{ Effects sdk.Effects }

// StateChanged is a change in what the instance reports.
type StateChanged struct {
	// Full marks a process's first report, which replaces all earlier state.
	Full    bool
	Updates sdk.Leaves
	Deletes []string
}

// Exited says that the process has ended.
type Exited struct {
	// Err is nil when the end was planned and orderly.
	Err error
	// Final marks the last notice, after [Instance.Stop]. Without it, another
	// process will be started.
	Final bool
}

// State is where an instance is in its life.
type State string

// The states of an instance.
const (
	Starting   State = "starting"
	Running    State = "running"
	BackingOff State = "backing-off"
	Stopping   State = "stopping"
	Stopped    State = "stopped"
)

// Status is an instance's telemetry. Counters run on across restarts.
type Status struct {
	State State
	// PID is 0 while there is no process.
	PID int
	// Restarts counts the processes after the first, planned or not.
	Restarts uint64
	// LastError is the latest failure, refused upgrade or invalid effect.
	LastError string
	// DroppedEvents counts packets for which the queue had no room.
	DroppedEvents uint64
	// DroppedEffects counts packets, log lines and state leaves over their limits.
	DroppedEffects uint64
	// InvalidEffects counts effects that could not be decoded or were too large.
	InvalidEffects uint64
	// Throttled counts the times that the plugin was made to wait for flooding.
	Throttled uint64
	// Recording is the file being written, if any.
	Recording string
}
