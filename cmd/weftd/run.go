package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/memory"
	"github.com/weftnos/weft/internal/northbound/actions"
	"github.com/weftnos/weft/internal/northbound/server"
	"github.com/weftnos/weft/internal/pulse"
	"github.com/weftnos/weft/internal/sdnotify"
	"github.com/weftnos/weft/internal/usage"
)

// The collector keeps out of the way of a start. Then it trades a little CPU for
// half of Go's usual headroom.
const startingGCPercent, runningGCPercent = 400, 50

func setGCPercent(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

func run(f *flags) error {
	setGCPercent(startingGCPercent)
	pulse.Relax()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)

	options, err := f.options()
	if err != nil {
		return err
	}
	d, err := daemon.Open(options)
	if err != nil {
		return err
	}
	d.Store().Register(server.Hook())
	if err := d.Start(); err != nil {
		return errors.Join(blameInput(err), d.Close(false))
	}
	northbound, err := serve(d, f, options)
	if err != nil {
		return errors.Join(err, d.Close(false))
	}
	setGCPercent(runningGCPercent)
	go memory.Trim(context.Background())
	notify := func(state string) {
		if err := sdnotify.Send(state); err != nil {
			options.Log.Warn("cannot notify systemd", "error", err)
		}
	}
	notify("READY=1")
	received := <-signals
	for ; received == syscall.SIGHUP; received = <-signals {
		notify("RELOADING=1")
		if err := d.Reload(); err != nil {
			options.Log.Error("the running configuration stays", "error", err)
		}
		notify("READY=1")
	}
	notify("STOPPING=1")
	withdraw := received == syscall.SIGINT
	options.Log.Info("stopping", "signal", received, "keep-forwarding", !withdraw)
	northbound.Close()
	return d.Close(withdraw)
}

func serve(d *daemon.Daemon, f *flags, options daemon.Options) (*server.Server, error) {
	serving := server.Options{
		Listen: f.gnmi, StateDir: options.StateDir, Log: options.Log, Prepare: d.LoadPlugins,
		Actions: func() (all []actions.Info) {
			for _, plugin := range d.Plugins() {
				for _, a := range plugin.Actions {
					all = append(all, actions.Info{Plugin: plugin.Name, Name: a.Name, Description: a.Description, ReadOnly: a.ReadOnly})
				}
			}
			return all
		},
	}
	northbound, err := server.Start(d, serving)
	if f.set.Changed("gnmi") || !errors.Is(err, syscall.EADDRINUSE) && !errors.Is(err, fs.ErrPermission) {
		return northbound, err
	}
	// Namespaces share the file system, so only one daemon can have the default.
	dir, _ := filepath.Abs(options.StateDir)
	serving.Listen = []string{"unix://" + filepath.Join(dir, "gnmi.sock")}
	options.Log.Warn("the default gNMI socket cannot be had", "error", err, "using", serving.Listen[0])
	return server.Start(d, serving)
}

// blameInput marks a start that failed for its flags or its file as wrong usage.
func blameInput(err error) error {
	unreadable := errors.As(err, new(*fs.PathError)) && !errors.Is(err, config.ErrNotApplied) && !errors.Is(err, config.ErrNotStored)
	if unreadable || errors.Is(err, config.ErrRejected) || errors.As(err, new(*schema.Error)) {
		return usage.Errorf("%w", err)
	}
	return err
}
