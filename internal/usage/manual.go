package usage

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// ManCommand returns a hidden command that prints its program's manual page.
func ManCommand(section int) *cobra.Command {
	return &cobra.Command{
		Use:    "man",
		Short:  "Print the manual page",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			root := command.Root()
			var page strings.Builder
			fmt.Fprintf(&page, ".TH %s %d \"\" \"Weft %s\"\n", strings.ToUpper(root.Name()), section, root.Version)
			fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n.SH DESCRIPTION\n", root.Name(), roff(root.Short))
			describe(&page, root)
			page.WriteString(".SH EXIT STATUS\n0 when done, 1 on failure, 2 for wrong usage or unreadable input.\n")
			_, err := io.WriteString(command.OutOrStdout(), page.String())
			return err
		},
	}
}

func describe(page *strings.Builder, command *cobra.Command) {
	text := command.Long
	if text == "" {
		text = command.Short + "."
	}
	fmt.Fprintf(page, ".SS %s\n%s\n", roff(command.UseLine()), roff(text))
	for _, block := range []string{command.NonInheritedFlags().FlagUsagesWrapped(72), command.Example} {
		if block != "" {
			fmt.Fprintf(page, ".PP\n.nf\n%s\n.fi\n", roff(strings.TrimRight(block, "\n")))
		}
	}
	for _, child := range command.Commands() {
		if child.IsAvailableCommand() {
			describe(page, child)
		}
	}
}

// roff keeps text from being read as requests.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n", "\n\\&").Replace(text)
}
