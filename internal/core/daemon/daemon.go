// Package daemon joins the passive router to the kernel, the plugins'
// processes, the configuration and the state tree.
//
// One lock guards the router and all that surrounds it. Each source of input
// has a goroutine, which takes the lock through [Daemon.do]; so a source that
// outruns the router is made to wait, and no queue grows.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/core/auth"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/fib"
	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/pulse"
	"github.com/weftnos/weft/plugins/sdk"
)

// Options say how a daemon starts.
type Options struct {
	StateDir string
	// ConfigFile may be empty. Settings are merged on top of it.
	ConfigFile string
	Settings   []config.Setting
	// Needed names the plugins that Settings use. On a first start with no
	// file, the others are loaded once routing works.
	Needed     []string
	PluginDirs []string
	PluginUser string
	Log        *slog.Logger
}

// Daemon is a running router.
type Daemon struct {
	options Options
	log     *slog.Logger
	started time.Time
	lock    *os.File
	ctx     context.Context
	cancel  context.CancelFunc

	tree    *state.Tree
	store   *config.Store
	host    *host.Host
	catalog catalog
	sources sources

	monitor *link.Monitor
	trap    *link.Trap
	fib     *fib.Table

	mu       sync.Mutex
	router   *router.Router
	settings *settings.Settings
	// config is the configuration last applied, at the time configured.
	config     *config.Config
	configured time.Time
	alarm      *time.Timer
	// afterwards is work that do leaves until it has released the lock.
	afterwards []func()
	stopping   bool

	sysctls    link.Sysctls
	interfaces map[uint32]*iface
	sockets    map[uint16]*link.Socket
	auth       *auth.Authenticator
	liveness   liveness
	plugins    map[string]*plugin
	handover   choice
	actions    actions
	kernel     kernelState
	duplicate  duplicate
}

// Open reads the stored configuration and finds the plugins. It changes nothing
// in the kernel: [Daemon.Start] does.
func Open(options Options) (d *Daemon, err error) {
	d = &Daemon{
		options: options, log: options.Log, started: time.Now(), auth: auth.New(time.Now()),
		sysctls:    link.Sysctls{Log: options.Log},
		interfaces: map[uint32]*iface{},
		sockets:    map[uint16]*link.Socket{},
		plugins:    map[string]*plugin{},
		actions:    actions{waiting: map[uint64]*action{}},
		kernel:     kernelState{groups: map[forwarding.GroupID]forwarding.Group{}},
	}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	var firstStart bool
	if d.lock, firstStart, err = lockStateDir(options.StateDir); err != nil {
		return nil, err
	}
	d.host, err = host.New(host.Options{
		Dirs: host.SearchPath(options.PluginDirs...), StateDir: options.StateDir, Logger: d.log, User: options.PluginUser,
	})
	if err != nil {
		return nil, errors.Join(err, d.lock.Close())
	}
	if err := d.openConfiguration(firstStart && options.ConfigFile == ""); err != nil {
		d.host.Close()
		return nil, errors.Join(err, d.lock.Close())
	}
	return d, nil
}

// Tree is the data tree that the northbound serves.
func (d *Daemon) Tree() *state.Tree { return d.tree }

// Store is the configuration.
func (d *Daemon) Store() *config.Store { return d.store }

// Start applies the first configuration and begins to route. Call
// [Daemon.Close] even if it fails.
func (d *Daemon) Start() error {
	if err := d.store.Start(d.options.ConfigFile, d.options.Settings); err != nil {
		return err
	}
	time.AfterFunc(lazyPluginDelay, d.LoadPlugins)
	return nil
}

// begin opens what needs the node's identity, at the first configuration.
func (d *Daemon) begin(first *settings.Settings) error {
	if err := d.openKernel(first); err != nil {
		return err
	}
	d.settings = first
	d.router = router.New(router.Settings{Node: first.Node, Pools: first.Pools}, rand.Uint64(), driver{d})
	d.alarm = time.AfterFunc(router.Never, func() { d.do(func(time.Duration) {}) })
	d.startHandover()
	d.startLiveness()
	if err := d.provideState(); err != nil {
		return err
	}
	if err := d.listenForCore(); err != nil {
		return err
	}
	d.do(func(time.Duration) {
		for _, i := range d.monitor.Interfaces() {
			d.interfaces[i.Index] = &iface{Interface: i, lastChange: time.Now()}
		}
	})
	return d.fib.WatchForeign(d.foreignRoutesChanged)
}

// run follows the first configuration, before which no link may speak: the
// neighbours would hear that the node's prefixes had gone.
func (d *Daemon) run(now time.Duration) {
	d.holdAnnouncements(now)
	go d.monitor.Run(d.interfaceChanged)
	go d.keepHouse()
	d.log.Info("routing", "node", d.settings.Node, "addresses", d.kernel.addresses)
}

// do runs work under the lock, and then carries out all that follows from it.
func (d *Daemon) do(work func(now time.Duration)) {
	d.mu.Lock()
	now := time.Since(d.started)
	work(now)
	d.observeRoutes()
	d.router.Flush(now)
	d.alarm.Reset(d.router.Deadline() - time.Since(d.started))
	afterwards := d.afterwards
	d.afterwards = nil
	d.mu.Unlock()
	for _, task := range afterwards {
		task()
	}
}

// keepHouse does what has no event of its own.
func (d *Daemon) keepHouse() {
	for {
		select {
		case <-d.ctx.Done():
			return
		case <-pulse.Next(time.Second):
			d.do(func(now time.Duration) {
				d.reportUse()
				d.reconcilePlugins(now)
				d.sweepWhenSynchronized(now)
				d.holdAnnouncements(now)
				d.expireDuplicate(now)
			})
		}
	}
}

// Ready reports whether the protocol in use runs and has synchronised.
func (d *Daemon) Ready() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.router != nil && d.ready()
}

func (d *Daemon) ready() bool {
	status, _ := d.router.Status(d.router.RIB().Active())
	return !d.stopping && (d.settings.Protocol == "" || status.Synchronized)
}

// Reload commits the configuration file again, with the settings on top.
func (d *Daemon) Reload() error {
	if d.options.ConfigFile == "" {
		return errors.New("there is no --config file to reload")
	}
	d.LoadPlugins()
	return d.store.Reload(d.options.ConfigFile, d.options.Settings)
}

// Close stops the daemon. Unless it withdraws, the kernel goes on forwarding
// and neighbours are told to expect a successor. If it does, the protocols say
// goodbye, and routes, addresses and sysctls are as they were before.
func (d *Daemon) Close(withdraw bool) error {
	d.store.Close()
	var err error
	if d.router != nil {
		err = d.liveness.server.Close()
		d.stopPlugins(withdraw)
	}
	d.cancel()
	d.host.Close()
	if d.fib != nil {
		// The lock is kept, so that no late input touches the kernel again.
		d.mu.Lock()
		err = errors.Join(err, d.closeKernel(withdraw))
	}
	if err = errors.Join(err, d.lock.Close()); err != nil {
		return fmt.Errorf("stopping: %w", err)
	}
	return nil
}

// duplicate is the latest evidence that another node has this node's id.
type duplicate struct {
	evidence string
	seen     time.Duration
}

func (d *Daemon) noteDuplicate(report sdk.DuplicateNode) {
	if d.duplicate.evidence == "" {
		d.log.Error("duplicate node id", "node", d.settings.Node, "evidence", report.Evidence)
		d.sources.routing.Changed()
	}
	d.duplicate = duplicate{report.Evidence, time.Since(d.started)}
}

func (d *Daemon) expireDuplicate(now time.Duration) {
	if d.duplicate.evidence != "" && now-d.duplicate.seen > time.Minute {
		d.duplicate = duplicate{}
		d.sources.routing.Changed()
	}
}
