package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/core/doctor"
	"github.com/weftnos/weft/internal/northbound/cli"
)

func init() {
	var pluginDirs []string
	var asJSON bool
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check this machine's kernel, sysctls, privileges and plugins",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) (verdict error) {
			findings := doctor.Examine(pluginDirs)
			var lines []string
			for _, f := range findings {
				lines = append(lines, strings.TrimSuffix(fmt.Sprintf("%-8s %s: %s", f.Verdict, f.Subject, f.Detail), ": "))
				if f.Remedy != "" {
					lines = append(lines, "         to mend: "+f.Remedy)
				}
				if f.Verdict == doctor.Failure {
					verdict = errors.New("weftd cannot route here until the failures above are mended")
				}
			}
			return errors.Join(cli.Output{JSON: findings, Text: strings.Join(lines, "\n")}.Print(command.OutOrStdout(), asJSON), verdict)
		},
	}
	command.Flags().StringArrayVar(&pluginDirs, "plugin-dir", nil, "a further `folder` to search for plugins")
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	root.AddCommand(command)
}
