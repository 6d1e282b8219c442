package sdktest

import (
	"os"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

// Replay gives a new instance the events of a recording, and fails the test if
// its effects differ from those recorded. With WEFT_UPDATE set it rewrites the
// file's effects instead. It returns the instance, for further checks.
func Replay(tb testing.TB, plugin sdk.Plugin, path string) sdk.Protocol {
	tb.Helper()
	recorded, err := recording.Load(path)
	if err != nil {
		tb.Fatal(err)
	}
	protocol, replayed := plugin.New(), recorded.Unanswered()
	if active, ok := protocol.(sdk.Active); ok {
		active.Attach(func() {}) // The wakes are in the recording.
	}
	for i := range replayed.Steps {
		step := &replayed.Steps[i]
		protocol.Handle(step.Now, step.Event, &step.Effects)
		replayed.Answered++
	}
	if os.Getenv("WEFT_UPDATE") != "" {
		replayed.PluginVersion = plugin.Version
		err = replayed.Save(path)
	} else {
		err = recorded.Compare(replayed)
	}
	if err != nil {
		tb.Fatalf("%s: %v", path, err)
	}
	return protocol
}
