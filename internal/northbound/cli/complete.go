package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/core/schema"
)

func (a *App) completeNode(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	inventory, _ := a.loadInventory()
	var names []string
	for _, node := range inventory.Nodes {
		names = append(names, cobra.CompletionWithDesc(node.Name, node.Label))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// schemaBelow returns what the built-in modules have below a path. Completion
// asks no daemon, as one that is down would hang the shell.
func (a *App) schemaBelow(text string) []*schema.Node {
	model, err := schema.Load(a.BuiltIn())
	if err != nil {
		return nil
	}
	path, err := model.Path(text)
	switch {
	case err != nil:
		return nil
	case len(path) == 0:
		return model.Root.Children
	default:
		return path.Last().Children
	}
}

func (a *App) completePath(command *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	parent := typed[:strings.LastIndex(typed, "/")+1]
	writing := command.Name() == "set" || command.Name() == "delete"
	directive := cobra.ShellCompDirectiveNoFileComp
	var paths []string
	for _, child := range a.schemaBelow("/" + strings.Trim(parent, "/")) {
		path := "/" + strings.TrimPrefix(parent, "/") + child.Name
		if writing && !child.Config || !strings.HasPrefix(path, typed) {
			continue
		}
		if !child.IsLeaf() {
			path += "/"
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		paths = append(paths, path)
	}
	return paths, directive
}

func (a *App) completeShow(_ *cobra.Command, words []string, _ string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, view := range views {
		if name := strings.Fields(view.Name); len(name) > len(words) && slices.Equal(name[:len(words)], words) {
			names = append(names, name[len(words)])
		}
	}
	for _, child := range a.schemaBelow("/" + strings.Join(words, "/")) {
		if !child.IsLeaf() {
			names = append(names, child.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), cobra.ShellCompDirectiveNoFileComp
}
