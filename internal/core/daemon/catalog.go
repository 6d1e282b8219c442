package daemon

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/yang"
)

// lazyPluginDelay lets routing start before unused plugins are looked at.
const lazyPluginDelay = 2 * time.Second

// catalog is the plugins that are installed, whether or not they run.
type catalog struct {
	installed atomic.Pointer[[]host.Plugin]
	loadAll   sync.Once
	// partial says that only the plugins needed at start have been looked at.
	partial bool
}

func (c *catalog) all() []host.Plugin { return *c.installed.Load() }

func (c *catalog) find(name string) (host.Plugin, bool) {
	all := c.all()
	if i := slices.IndexFunc(all, func(p host.Plugin) bool { return p.Name == name }); i >= 0 {
		return all[i], true
	}
	return host.Plugin{}, false
}

// Plugins describes the plugins that can be used.
func (d *Daemon) Plugins() []sdk.Info {
	var infos []sdk.Info
	for _, p := range d.catalog.all() {
		if p.Err == nil {
			infos = append(infos, p.Info)
		}
	}
	return infos
}

// LoadPlugins returns once the schema holds the modules of every installed
// plugin. From then on the daemon notices those that come, change or go.
func (d *Daemon) LoadPlugins() {
	d.catalog.loadAll.Do(func() {
		if d.catalog.partial {
			d.pluginsChanged(d.host.Scan())
		}
		go d.host.Watch(d.ctx, d.pluginsChanged)
	})
}

// firstPlugins returns the needed plugins if that is enough, and otherwise all.
func (d *Daemon) firstPlugins(neededOnly bool) []host.Plugin {
	var plugins []host.Plugin
	for _, name := range d.options.Needed {
		info, err := d.host.Describe(name)
		neededOnly = neededOnly && err == nil
		plugins = append(plugins, host.Plugin{Name: name, Info: info})
	}
	if d.catalog.partial = neededOnly; neededOnly {
		return plugins
	}
	return d.host.Scan()
}

func (d *Daemon) pluginsChanged(found []host.Plugin) {
	found = slices.Clone(found)
	for _, old := range d.catalog.all() {
		i := slices.IndexFunc(found, func(p host.Plugin) bool { return p.Name == old.Name })
		// A process outlives its binary, and its module must too.
		if old.Err == nil && (i < 0 || found[i].Err != nil) && d.runs(old.Name) {
			found = append(slices.DeleteFunc(found, func(p host.Plugin) bool { return p.Name == old.Name }), old)
		}
	}
	if reflect.DeepEqual(found, d.catalog.all()) {
		return
	}
	model, err := d.install(found)
	if err == nil {
		err = d.store.SetSchema(model)
	}
	if err != nil {
		d.log.Error("cannot load the plugins' modules", "error", err)
	}
	d.sources.plugins.Changed()
	d.do(d.reconcilePlugins)
}

// install makes plugins the catalog, and returns the schema with their modules.
func (d *Daemon) install(plugins []host.Plugin) (*schema.Schema, error) {
	model, err := loadUsable(plugins)
	for _, p := range plugins {
		if p.Err != nil {
			d.log.Warn("unusable plugin", "plugin", p.Name, "error", p.Err)
		}
	}
	d.catalog.installed.Store(&plugins)
	return model, err
}

// loadUsable marks as unusable each plugin whose modules do not load.
func loadUsable(plugins []host.Plugin) (*schema.Schema, error) {
	if model, err := loadSchema(plugins); err == nil {
		return model, nil
	}
	for i := range plugins {
		if _, err := loadSchema(plugins[:i+1]); err != nil {
			plugins[i].Err = fmt.Errorf("its YANG does not load: %w", err)
		}
	}
	return loadSchema(plugins)
}

func loadSchema(plugins []host.Plugin) (*schema.Schema, error) {
	var sets []map[string]string
	for _, p := range plugins {
		if p.Err == nil {
			sets = append(sets, p.Info.Modules)
		}
	}
	// The core's come last, so that no plugin can replace one.
	return schema.Load(append(sets, yang.Modules())...)
}
