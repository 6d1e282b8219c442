package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/plugin/launch"
	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

func init() { root.AddCommand(newReplayCommand()) }

type replayOptions struct {
	binary, golden, test string
	print                bool
	timeout              time.Duration
}

func newReplayCommand() *cobra.Command {
	var options replayOptions
	command := &cobra.Command{
		Use:   "replay RECORDING",
		Short: "Run a plugin on recorded events, or turn them into a test",
		Long: `Replay gives a recording's events to a plugin binary, and fails if the plugin
dies or its effects differ from those recorded. With --golden or --test it
writes the present effects down instead, as what to expect from now on.`,
		Example: `  weft replay field.jsonl --print
  weft replay field.jsonl --plugin ./weft-mine --test lost_route_test.go`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return options.run(command, args[0]) },
	}
	flags := command.Flags()
	flags.StringVar(&options.binary, "plugin", "", "the plugin's `binary` (default: the installed one)")
	flags.BoolVar(&options.print, "print", false, "print each event and its effects")
	flags.StringVar(&options.golden, "golden", "", "write the events with their present effects to a `file`")
	flags.StringVar(&options.test, "test", "", "write a Go test to a `file` in the plugin's package, and its data to testdata")
	flags.DurationVar(&options.timeout, "timeout", time.Minute, "how long the replay may take")
	return command
}

func (o replayOptions) run(command *cobra.Command, path string) error {
	if o.test != "" && !strings.HasSuffix(o.test, "_test.go") {
		return usage.Errorf("--test %s: the name must end in _test.go", o.test)
	}
	recorded, err := recording.Load(path)
	if err != nil {
		return usage.Errorf("%w", err)
	}
	ctx, cancel := context.WithTimeout(command.Context(), o.timeout)
	defer cancel()
	process, err := o.startPlugin(ctx, recorded.Plugin, command.ErrOrStderr())
	if err != nil {
		return err
	}
	defer process.Close()

	out := command.OutOrStdout()
	replayed, failure := process.Replay(ctx, recorded)
	if o.print {
		printReplay(out, replayed)
	}
	if failure != nil && replayed.Answered < len(replayed.Steps) {
		event := recording.Format(replayed.Steps[replayed.Answered].Event)
		failure = fmt.Errorf("the plugin failed at event %d, %s: %w", replayed.Answered, event, cmp.Or(ctx.Err(), failure))
	}
	if o.golden != "" || o.test != "" {
		// A crash is worth a test most of all.
		return errors.Join(failure, o.write(out, replayed))
	}
	if err := errors.Join(recorded.Compare(replayed), failure); err != nil {
		return err
	}
	fmt.Fprintf(out, "%d events replayed; the effects of %d were recorded, and match\n", replayed.Answered, recorded.Answered)
	return nil
}

func (o replayOptions) startPlugin(ctx context.Context, name string, log io.Writer) (*launch.Process, error) {
	binary := o.binary
	if binary == "" {
		binary = installedPlugin(name)
	}
	if _, err := os.Stat(binary); err != nil {
		return nil, usage.Errorf("no binary for plugin %q: give one with --plugin (%w)", name, err)
	}
	process, err := launch.Start(ctx, launch.Options{
		Command: &exec.Cmd{Path: binary, Args: []string{binary}},
		Output:  func(line string) { fmt.Fprintln(log, line) },
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", binary, err)
	}
	if actual := process.Description.GetInfo().GetName(); actual != name {
		process.Close()
		return nil, usage.Errorf("the recording is of plugin %q, and %s is %q", name, binary, actual)
	}
	return process, nil
}

// installedPlugin looks where weftd does.
func installedPlugin(name string) string {
	executable, _ := os.Executable()
	// The name comes from a file, and must not lead out of the directory.
	file := "weft-" + strings.NewReplacer("/", "", `\`, "").Replace(name)
	beside := filepath.Join(filepath.Dir(executable), file)
	if found, err := exec.LookPath(beside); err == nil {
		return found
	}
	return filepath.Join(filepath.Dir(executable), "..", "lib", "weft", file)
}

func printReplay(out io.Writer, replayed *recording.Recording) {
	for i, step := range replayed.Steps[:replayed.Answered] {
		fmt.Fprintf(out, "%d %v %s\n", i, step.Now, recording.Format(step.Event))
		for _, effect := range step.Effects {
			fmt.Fprintf(out, "    %s\n", recording.Format(effect))
		}
	}
}

func (o replayOptions) write(out io.Writer, replayed *recording.Recording) error {
	if o.golden != "" {
		if err := replayed.Save(o.golden); err != nil {
			return err
		}
		fmt.Fprintln(out, "wrote", o.golden)
	}
	if o.test != "" {
		data, err := replayed.WriteTest(o.test)
		if err != nil {
			return err
		}
		fmt.Fprintln(out, "wrote", o.test, "and", data)
	}
	return nil
}
