package daemon

import (
	"errors"
	"time"

	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/plugins/sdk"
)

// maxBacklog is how far, in prefixes, a plugin may run ahead of the kernel.
const maxBacklog = 8192

// plugin is one that the host keeps running.
type plugin struct {
	*host.Instance
	info sdk.Info
	// attached says that its present process has been started in the router.
	attached bool
	stopping bool
}

func (d *Daemon) runs(name string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.plugins[name] != nil
}

// wanted reports whether a plugin should run now.
func (d *Daemon) wanted(name string) bool {
	if p, ok := d.catalog.find(name); ok && p.Err == nil && p.Info.Role == sdk.Service {
		return d.config.Has(subtreesOf(p.Info)...)
	}
	return d.handover.Wanted(name)
}

// reconcilePlugins starts and stops plugins to match the configuration.
func (d *Daemon) reconcilePlugins(now time.Duration) {
	if d.stopping || d.config == nil {
		return
	}
	d.advanceHandover(now)
	for _, info := range d.Plugins() {
		if d.plugins[info.Name] == nil && d.wanted(info.Name) {
			notices := make(chan host.Notice)
			p := &plugin{Instance: d.host.Run(info.Name, notices), info: info}
			d.plugins[info.Name] = p
			go d.follow(p, notices)
			d.sources.plugins.Changed(info.Name)
		}
	}
	for name, p := range d.plugins {
		if !p.stopping && !d.wanted(name) {
			p.stopping = true
			p.Stop(false)
			d.sources.plugins.Changed(name)
		}
	}
}

// stopPlugins returns when each has said its last word.
func (d *Daemon) stopPlugins(goodbye bool) {
	var stopped []*plugin
	d.do(func(now time.Duration) {
		if d.stopping = true; !goodbye {
			d.router.AnnounceRestart(now)
		}
		for _, p := range d.plugins {
			p.Stop(!goodbye)
			stopped = append(stopped, p)
		}
	})
	for _, p := range stopped {
		<-p.Done()
	}
}

// follow handles the notices of one plugin, until it has been stopped.
func (d *Daemon) follow(p *plugin, notices <-chan host.Notice) {
	var writer *state.Writer
	warned := false
	for notice := range notices {
		switch body := notice.Body.(type) {
		case host.Started:
			writer = d.tree.Writer(subtreesOf(body.Info)...)
			saved := d.loadSaved(p.Name())
			d.do(func(now time.Duration) { d.attach(now, p, body.Info, saved) })
		case host.Effects:
			d.applyEffects(p, body.Effects)
		case host.StateChanged:
			if err := writeState(writer, body); err != nil && !warned {
				warned = true
				d.log.Warn("state does not fit the plugin's YANG", "plugin", p.Name(), "error", err)
			}
		case host.Exited:
			if writer != nil {
				writer.Clear()
			}
			d.do(func(now time.Duration) { d.detach(now, p, body.Final) })
			if body.Final {
				return
			}
		}
	}
}

func writeState(writer *state.Writer, change host.StateChanged) error {
	if change.Full {
		writer.Clear()
	}
	return writer.Apply(change.Updates, change.Deletes)
}

func (d *Daemon) applyEffects(p *plugin, effects sdk.Effects) {
	behind := false
	d.do(func(now time.Duration) {
		d.router.Apply(now, p.Name(), effects)
		d.syncPlanes()
		if d.handover.Waiting() && !d.stopping {
			d.advanceHandover(now)
		}
		behind = d.router.RIB().Backlog() > maxBacklog
	})
	for behind {
		d.do(func(time.Duration) { behind = d.router.RIB().Backlog() > maxBacklog })
	}
}

func (d *Daemon) attach(now time.Duration, p *plugin, info sdk.Info, saved []byte) {
	if info.Port != 0 {
		if err := d.listen(info.Port); err != nil {
			d.log.Error("cannot open the plugin's socket", "plugin", info.Name, "error", err)
		}
	}
	p.info, p.attached = info, true
	d.router.Attach(now, info, sdk.Start{Saved: saved, Config: d.config.JSON(subtreesOf(info)...), Restarted: d.kernel.adopted})
	d.pluginChanged(p)
}

func (d *Daemon) detach(now time.Duration, p *plugin, final bool) {
	p.attached = false
	d.failActions(p, errors.New("the plugin stopped"))
	// A daemon that is stopping leaves the routes to its successor.
	if final && !d.stopping {
		d.router.Detach(now, p.Name())
		d.closeSocket(p.info.Port)
		delete(d.plugins, p.Name())
		d.syncPlanes()
		d.reconcilePlugins(now)
	} else {
		d.router.Suspend(now, p.Name())
	}
	d.pluginChanged(p)
}

func (d *Daemon) pluginChanged(p *plugin) {
	d.sources.plugins.Changed(p.Name())
	d.sources.routing.Changed()
}
