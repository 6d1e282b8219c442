package host

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"slices"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/internal/plugin/launch"
	"github.com/weftnos/weft/internal/version"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// environment is all that a plugin inherits. A passive state machine needs one
// processor, and each further one costs memory.
var environment = []string{"GOMAXPROCS=1"}

// process is a contained plugin that has shaken hands.
type process struct {
	*launch.Process
	description description
}

func (e *entry) start(b build, capabilities []string) (*process, error) {
	jail := e.host.jail
	granted, err := jail.grant(capabilities)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.Path, err)
	}
	binary, err := b.open(jail.user != nil)
	if err != nil {
		return nil, err
	}
	defer binary.Close()
	started, err := launch.Start(e.host.ctx, launch.Options{
		// The plugin's user may have no way to the binary but this descriptor.
		Command: &exec.Cmd{
			Path:       "/proc/self/fd/3",
			Args:       []string{b.Path},
			Env:        slices.Clone(environment),
			Dir:        "/",
			ExtraFiles: []*os.File{binary},
		},
		Run:     func(command *exec.Cmd, started func(error)) error { return jail.run(command, granted, started) },
		TempDir: e.host.socketDir(),
		Output:  func(line string) { e.logs.print(slog.LevelWarn, line) },
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", b.Path, err)
	}
	info, err := codec.DecodeInfo(started.Description.GetInfo())
	if err == nil && info.Name != b.Name {
		err = fmt.Errorf("it calls itself %q, so its file must be named %s%s", info.Name, binaryPrefix, info.Name)
	}
	if err != nil {
		started.Close()
		return nil, fmt.Errorf("%s: %w", b.Path, err)
	}
	return &process{Process: started, description: description{
		Version:   cacheVersion,
		Contract:  contract.Version,
		Daemon:    version.Version,
		Build:     b,
		Info:      info,
		Validates: started.Description.GetValidates(),
	}}, nil
}
