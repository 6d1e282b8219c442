package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/plugins/sdk"
)

// Check holds a file to all that a daemon with the same plugins would, except
// that the node id may be left to a flag. It needs no daemon and no privileges.
func Check(file *config.File, pluginDirs []string) (checked *config.Config, err error) {
	err = withPlugins(pluginDirs, func(h *host.Host, installed []host.Plugin, model *schema.Schema) (err error) {
		checked, err = file.Check(model, settings.Hook(), config.Hook{Name: "plugins", Validate: func(next *config.Config) error {
			return checkPlugins(h, installed, nil, next)
		}})
		return err
	})
	return checked, err
}

// Schema returns the schema of the core and the installed plugins, with no daemon.
func Schema(pluginDirs []string) (loaded *schema.Schema, err error) {
	err = withPlugins(pluginDirs, func(_ *host.Host, _ []host.Plugin, model *schema.Schema) error {
		loaded = model
		return nil
	})
	return loaded, err
}

// Installed returns the plugins that a daemon would find, usable or not.
func Installed(pluginDirs []string) (found []host.Plugin, err error) {
	err = withPlugins(pluginDirs, func(_ *host.Host, installed []host.Plugin, _ *schema.Schema) error {
		found = installed
		return nil
	})
	return found, err
}

func withPlugins(dirs []string, use func(*host.Host, []host.Plugin, *schema.Schema) error) (err error) {
	scratch, err := os.MkdirTemp("", "weft")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	h, err := host.New(host.Options{Dirs: host.SearchPath(dirs...), StateDir: scratch, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer h.Close()
	installed := h.Scan()
	model, err := loadUsable(installed)
	if err != nil {
		return err
	}
	return use(h, installed, model)
}

// checkPlugins checks the choice of protocol and each plugin's subtrees, where
// they differ from a previous configuration that may be nil.
func checkPlugins(h *host.Host, installed []host.Plugin, previous, next *config.Config) error {
	changed := func(subtrees ...string) bool {
		return next.Has(subtrees...) && (previous == nil || previous.Differs(next, subtrees...))
	}
	if changed(protocolLeaf) {
		if err := checkProtocol(installed, fmt.Sprint(next.Value(protocolLeaf))); err != nil {
			return &schema.Error{Path: protocolLeaf, Cause: err.Error()}
		}
	}
	for _, p := range installed {
		if subtrees := subtreesOf(p.Info); p.Err == nil && changed(subtrees...) {
			if err := h.Validate(p.Name, next.JSON(subtrees...)); err != nil {
				return &schema.Error{Path: subtrees[0], Cause: err.Error()}
			}
		}
	}
	return nil
}

// checkProtocol says why a name cannot be selected as a routing protocol.
func checkProtocol(installed []host.Plugin, name string) error {
	var choices []string
	for _, p := range installed {
		switch {
		case p.Name == name && p.Err != nil:
			return fmt.Errorf("the plugin weft-%s cannot be used: %w", name, p.Err)
		case p.Err != nil || p.Info.Role != sdk.Routing:
		case p.Name == name:
			return nil
		default:
			choices = append(choices, p.Name)
		}
	}
	if len(choices) == 0 {
		return fmt.Errorf("no routing plugin is installed: put weft-%s beside weftd, in ../lib/weft or in a --plugin-dir", name)
	}
	return fmt.Errorf("%q is not an installed routing protocol; choose from %s", name, strings.Join(choices, ", "))
}

func subtreesOf(info sdk.Info) []string {
	if len(info.Subtrees) == 0 {
		return []string{"/" + info.Name}
	}
	return info.Subtrees
}
