package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	clockFormat = "15:04:05.000"
	rewatchWait = 250 * time.Millisecond
)

// errEnough ends a watch that has printed as many changes as were asked for.
var errEnough = errors.New("enough")

// watch prints the changes of several daemons as they come.
type watch struct {
	client.Watcher
	asJSON, named bool
	out, errs     io.Writer

	mu sync.Mutex
	// left counts down the changes to print. It starts at 0 for no limit.
	left int
	done bool
}

func (a *App) watchCommand() *cobra.Command {
	w := &watch{}
	command := &cobra.Command{
		Use:   "watch [PATH...]",
		Short: "Stream changes as they happen",
		Long: "Print the values at some paths, by default /routing, and then each change.\n" +
			"A daemon that goes away is watched again when it returns.",
		Example:           "  weft watch /routing/routes --updates-only\n  weft watch /interfaces --sample 1s --json",
		ValidArgsFunction: a.completePath,
		RunE: func(command *cobra.Command, paths []string) error {
			if w.Paths = paths; len(paths) == 0 {
				w.Paths = []string{"/routing"}
			}
			if err := checkPaths(paths...); err != nil {
				return err
			}
			fleet, err := a.Fleet()
			if err != nil {
				return err
			}
			defer fleet.Close()
			w.asJSON, w.named, w.out, w.errs = a.JSON, a.several(), command.OutOrStdout(), command.ErrOrStderr()
			return w.run(command.Context(), fleet)
		},
	}
	command.Flags().BoolVar(&w.UpdatesOnly, "updates-only", false, "leave out the values at the start")
	command.Flags().DurationVar(&w.Sample, "sample", 0, "print every value at this interval, instead of at each change")
	command.Flags().IntVar(&w.left, "count", 0, "stop after this many lines")
	return command
}

func (w *watch) run(ctx context.Context, fleet client.Fleet) error {
	group, groupCtx := errgroup.WithContext(ctx)
	for _, c := range fleet {
		group.Go(func() error { return w.follow(groupCtx, c) })
	}
	if err := group.Wait(); !errors.Is(err, errEnough) && ctx.Err() == nil {
		return err
	}
	return nil
}

// follow watches one daemon through its restarts. A lone daemon that was never
// reached is an error, as its address is probably wrong.
func (w *watch) follow(ctx context.Context, c *client.Client) error {
	patient, reported := w.named, false
	watcher := w.Watcher
	watcher.Changed = func(changes []client.Change) error { return w.print(c.Node.Name, changes) }
	watcher.Synced = func() error {
		patient, reported = true, false
		return nil
	}
	for {
		err := c.Watch(ctx, watcher)
		if status.Code(err) != codes.Unavailable || !patient {
			if w.named {
				return fmt.Errorf("%s: %w", c.Node.Name, err)
			}
			return err
		}
		if !reported {
			reported = true
			w.mu.Lock()
			fmt.Fprintf(w.errs, "%s %v; trying again\n", time.Now().Format(clockFormat), err)
			w.mu.Unlock()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(rewatchWait):
		}
	}
}

// event is a change as scripts see it.
type event struct {
	Time    time.Time `json:"time"`
	Node    string    `json:"node,omitempty"`
	Path    string    `json:"path"`
	Value   any       `json:"value,omitempty"`
	Deleted bool      `json:"deleted,omitempty"`
}

func (w *watch) print(node string, changes []client.Change) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.named {
		node = ""
	}
	for _, change := range changes {
		if w.done {
			break
		}
		var err error
		if w.asJSON {
			err = json.NewEncoder(w.out).Encode(event{change.Time.UTC(), node, client.FormatPath(change.Path), change.Value, change.Value == nil})
		} else {
			_, err = fmt.Fprintln(w.out, FormatChange(node, change))
		}
		if err != nil {
			return err
		}
		w.left--
		w.done = w.left == 0
	}
	if w.done {
		return errEnough
	}
	return nil
}

// FormatChange writes a change as a line for people. node may be empty.
func FormatChange(node string, change client.Change) string {
	line := change.Time.Format(clockFormat) + " "
	if node != "" {
		line += node + " "
	}
	line += client.FormatPath(change.Path)
	if change.Value == nil {
		return printable(line + " deleted")
	}
	return printable(line + " = " + client.FormatValue(change.Value))
}
