package main

import (
	"cmp"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/pflag"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/usage"
)

const (
	stateRoot     = "/var/lib/weft"
	defaultSocket = "unix:///run/weft/gnmi.sock"
)

type flags struct {
	set *pflag.FlagSet

	nodeID               uint32
	protocol             string
	interfaces, prefixes []string
	bfd                  time.Duration
	configFile, stateDir string
	gnmi                 []string
	pluginDirs           []string
	pluginUser           string
	logLevel, logFormat  string
	bgp                  bgpFlags
}

func (f *flags) register(set *pflag.FlagSet) {
	f.set, set.SortFlags = set, false
	set.Uint32Var(&f.nodeID, "node-id", 0, "this node's `id`, unique in the domain")
	set.StringVar(&f.protocol, "protocol", "", "the routing protocol: the `name` of an installed plugin")
	set.StringArrayVar(&f.interfaces, "interface", nil, "name or `glob` of the interfaces to route on; may be repeated")
	set.StringSliceVar(&f.prefixes, "prefix", nil, "a `prefix` behind this node; may be repeated")
	set.DurationVar(&f.bfd, "bfd", 0, "run BFD at this `interval`, with a multiplier of 3")
	f.bgp.register(set)
	set.StringVar(&f.configFile, "config", "", "a YAML or JSON configuration `file`")
	set.StringVar(&f.stateDir, "state-dir", "", "where configuration and history are kept (default "+stateRoot+"/<--node-id, or else 'default'>)")
	set.StringArrayVar(&f.gnmi, "gnmi", []string{defaultSocket}, "where to serve gNMI; may be repeated")
	set.StringArrayVar(&f.pluginDirs, "plugin-dir", nil, "a `folder` to search for plugins before weftd's own and ../lib/weft")
	set.StringVar(&f.pluginUser, "plugin-user", "nobody", "the `user` that plugins run as when weftd is root")
	set.StringVar(&f.logLevel, "log-level", "info", "debug, info, warn or error")
	set.StringVar(&f.logFormat, "log-format", "text", "text or json")
}

func (f *flags) options() (options daemon.Options, err error) {
	// Daemons in several namespaces of one machine need a state directory each.
	instance := "default"
	if f.set.Changed("node-id") {
		instance = f.set.Lookup("node-id").Value.String()
	}
	options = daemon.Options{
		StateDir:   cmp.Or(f.stateDir, filepath.Join(stateRoot, instance)),
		ConfigFile: f.configFile, PluginDirs: f.pluginDirs, PluginUser: f.pluginUser,
	}
	if f.protocol != "" {
		options.Needed = append(options.Needed, f.protocol)
	}
	if f.bfd%time.Millisecond != 0 {
		return options, usage.Errorf("--bfd %v is not a whole number of milliseconds", f.bfd)
	}
	for _, setting := range []config.Setting{
		{Flag: "--node-id", Path: "/routing/config/node-id", Value: f.nodeID},
		{Flag: "--protocol", Path: "/routing/config/protocol", Value: f.protocol},
		{Flag: "--interface", Path: "/routing/config/interfaces", Value: f.interfaces},
		{Flag: "--prefix", Path: "/routing/config/prefixes", Value: f.prefixes},
		{Flag: "--bfd", Path: "/routing/config/bfd-interval", Value: f.bfd.Milliseconds()},
	} {
		if f.set.Changed(setting.Flag[len("--"):]) {
			options.Settings = append(options.Settings, setting)
		}
	}
	if err := f.bgp.addTo(&options, f.set); err != nil {
		return options, err
	}
	options.Log, err = f.logger()
	return options, err
}

func (f *flags) logger() (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(f.logLevel)); err != nil {
		return nil, usage.Errorf("--log-level %q is not debug, info, warn or error", f.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(os.Stderr, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(os.Stderr, options)), nil
	}
	return nil, usage.Errorf("--log-format %q is not text or json", f.logFormat)
}
