package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/northbound/server"
	"github.com/weftnos/weft/internal/usage"
)

// Installed answers for the core and the plugins of this machine, with no
// daemon. Both functions take further directories in which to look for plugins.
type Installed struct {
	Schema func(pluginDirs []string) (*schema.Schema, error)
	Check  func(file *config.File, pluginDirs []string) (*config.Config, error)
}

func pluginDirFlag(command *cobra.Command, dirs *[]string) {
	command.Flags().StringArrayVar(dirs, "plugin-dir", nil, "a further `folder` in which to look for plugins")
}

func (a *App) checkCommand() *cobra.Command {
	var pluginDirs []string
	command := &cobra.Command{
		Use:   "check FILE...",
		Short: "Check configuration files, with no daemon",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, names []string) error {
			var faults []error
			for _, name := range names {
				if err := a.check(command, name, pluginDirs); err != nil {
					faults = append(faults, err)
					continue
				}
				fmt.Fprintf(command.OutOrStdout(), "%s is valid\n", name)
			}
			if len(faults) > 0 {
				return usage.Errorf("%w", errors.Join(faults...))
			}
			return nil
		},
	}
	pluginDirFlag(command, &pluginDirs)
	return command
}

func (a *App) check(command *cobra.Command, name string, pluginDirs []string) error {
	_, file, err := readConfiguration(command, name)
	if err != nil {
		return err
	}
	checked, err := a.Installed.Check(file, pluginDirs)
	if err != nil {
		return err
	}
	_, err = file.Check(checked.Schema, server.Hook())
	return err
}

func (a *App) yangCommand() *cobra.Command {
	var pluginDirs []string
	export := &cobra.Command{
		Use:   "export [FOLDER]",
		Short: "Write every YANG module to a folder, by default the current one",
		Long: "Write the YANG modules of the core and of every plugin: those installed on this\n" +
			"machine or, with --target, --inventory or --lab, those of one daemon.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			if a.several() {
				return usage.Errorf("export from one daemon: choose it with --node")
			}
			if len(a.targets) > 0 || a.lab+a.inventory != "" {
				return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
					return exportRemote(ctx, c, dir)
				})
			}
			model, err := a.Installed.Schema(pluginDirs)
			if err != nil {
				return err
			}
			output, err := writeModules(dir, model.Modules)
			if err != nil {
				return err
			}
			return output.Print(command.OutOrStdout(), a.JSON)
		},
	}
	pluginDirFlag(export, &pluginDirs)
	command := &cobra.Command{Use: "yang", Short: "Work with the YANG modules"}
	command.AddCommand(export)
	return command
}

func exportRemote(ctx context.Context, c *client.Client, dir string) (Output, error) {
	response, err := actionsOf(c).Modules(ctx, &actionspb.ModulesRequest{})
	if err != nil {
		return Output{}, err
	}
	var modules []schema.Module
	for _, module := range response.Modules {
		modules = append(modules, schema.Module{Name: module.Name, Source: module.Source})
	}
	return writeModules(dir, modules)
}

func writeModules(dir string, modules []schema.Module) (Output, error) {
	if i := slices.IndexFunc(modules, func(m schema.Module) bool { return strings.ContainsAny(m.Name, `/\:`) }); i >= 0 {
		return Output{}, fmt.Errorf("%q is not a module's name", modules[i].Name)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return Output{}, err
	}
	var paths []string
	for _, module := range modules {
		path := filepath.Join(dir, module.Name+".yang")
		if err := os.WriteFile(path, []byte(module.Source), 0o644); err != nil {
			return Output{}, err
		}
		paths = append(paths, path)
	}
	return Output{JSON: paths, Text: strings.Join(paths, "\n")}, nil
}
