package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/plugins/sdk"
)

func (d *Daemon) openConfiguration(neededPluginsOnly bool) error {
	model, err := d.install(d.firstPlugins(neededPluginsOnly))
	if err != nil {
		return err
	}
	d.tree = state.New(model, d.log)
	if d.store, err = config.Open(d.options.StateDir, d.tree, d.log); err != nil {
		return err
	}
	c := &configurer{Daemon: d}
	d.store.Register(config.Hook{Name: "core", Validate: c.validate, Apply: c.apply})
	return nil
}

// configurer is the daemon's part in a transaction. The store runs one at a time.
type configurer struct {
	*Daemon
	// last is the configuration that was last read, so that it is read once.
	last         *config.Config
	lastSettings *settings.Settings
	// applied is nil before the first configuration.
	applied *config.Config
}

func (c *configurer) read(next *config.Config) (*settings.Settings, error) {
	if c.last == nil || settings.Differ(c.last, next) {
		s, err := settings.Read(next)
		if err != nil {
			return nil, err
		}
		c.lastSettings = s
	}
	c.last = next
	return c.lastSettings, nil
}

func (c *configurer) validate(next *config.Config) error {
	if next.Value("/routing/config/node-id") == nil {
		return &schema.Error{Path: "/routing/config/node-id", Cause: "a node needs an id: set this leaf, or give --node-id"}
	}
	s, err := c.read(next)
	if err != nil {
		return err
	}
	for _, leaf := range []string{"/routing/config/node-id", "/routing/config/ipv4-pool", "/routing/config/ipv6-pool"} {
		if c.applied != nil && c.applied.Value(leaf) != next.Value(leaf) {
			return &schema.Error{Path: leaf, Cause: fmt.Sprintf(
				"it is %v while the daemon runs; change it in the file or by a flag, and restart", c.applied.Value(leaf))}
		}
	}
	if c.applied == nil {
		// No plugin may see configuration before its checksum has been checked.
		c.host.SetPolicies(policiesOf(s))
	}
	if err := c.checkSwap(next); err != nil {
		return err
	}
	return checkPlugins(c.host, c.catalog.all(), c.applied, next)
}

func (c *configurer) apply(_, next *config.Config) error {
	if next.Value("/routing/config/node-id") == nil {
		// The start is being undone, and the daemon is about to close.
		return nil
	}
	s, err := c.read(next)
	if err != nil {
		return err
	}
	first := c.applied == nil
	if first {
		if err := c.begin(s); err != nil {
			return err
		}
	}
	c.applied = next
	c.host.SetPolicies(policiesOf(s))
	c.do(func(now time.Duration) {
		if first || s != c.settings {
			err = c.applySettings(now, s, first)
		}
		err = errors.Join(err, c.followOrder(now, next))
		c.configurePlugins(now, next)
		if first {
			c.run(now)
		}
	})
	return err
}

func (d *Daemon) applySettings(now time.Duration, s *settings.Settings, first bool) error {
	if first || !slices.Equal(s.Prefixes, d.settings.Prefixes) {
		d.router.SetPrefixes(now, s.Prefixes)
	}
	d.settings, d.router.Grace = s, s.Grace
	d.router.SetDrain(s.Drain)
	d.router.SetProbeInterval(now, s.Probes)
	d.sources.routing.Changed()
	d.syncInterfaces(now)
	d.sources.interfaces.Changed()
	d.sources.system.Changed()
	return d.auth.Configure(s.Auth)
}

func (d *Daemon) configurePlugins(now time.Duration, next *config.Config) {
	previous := d.config
	d.config = next
	d.configured = time.Now()
	for _, p := range d.plugins {
		if subtrees := subtreesOf(p.info); p.attached && previous.Differs(next, subtrees...) && d.wanted(p.info.Name) {
			p.Send(now, sdk.Configure{Config: next.JSON(subtrees...)})
		}
	}
	d.reconcilePlugins(now)
	d.sources.system.Changed()
}

func policiesOf(s *settings.Settings) map[string]host.Policy {
	policies := map[string]host.Policy{}
	for name, entry := range s.Plugins {
		policies[name] = host.Policy{Checksums: entry.Checksums, Record: entry.GetRecord()}
	}
	return policies
}
