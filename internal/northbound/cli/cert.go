package cli

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/access"
	"github.com/weftnos/weft/internal/usage"
)

const (
	day            = 24 * time.Hour
	authorityDays  = 3650
	issuedDays     = 730
	maxDays        = 36500
	defaultCertDir = "weft-ca"
)

// certFlags say where an authority lives, and how long what it signs is valid.
type certFlags struct {
	dir  string
	days int
}

func (f *certFlags) register(command *cobra.Command, days int) *cobra.Command {
	command.Flags().StringVar(&f.dir, "dir", defaultCertDir, "the authority's `folder`")
	command.Flags().IntVar(&f.days, "days", days, "how long the certificate is valid")
	command.PreRunE = func(*cobra.Command, []string) error {
		if f.days < 1 || f.days > maxDays {
			return fmt.Errorf("--days is from 1 to %d", maxDays)
		}
		return nil
	}
	return command
}

func (f *certFlags) lifetime() time.Duration { return time.Duration(f.days) * day }

func certCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "cert",
		Short:   "Run a small certificate authority for gNMI over TLS",
		Example: "  weft cert ca\n  weft cert server router7 10.255.0.7\n  weft cert client noc",
	}
	server := &cobra.Command{
		Use:   "server NAME [ADDRESS...]",
		Short: "Issue or renew a router's certificate, for its name and further names or addresses",
		Args:  cobra.MinimumNArgs(1),
	}
	user := &cobra.Command{Use: "client USER", Short: "Issue or renew a user's certificate", Args: cobra.ExactArgs(1)}
	command.AddCommand(
		authorityCommand(),
		issuing(server, func(ca *access.Authority, args []string, lifetime time.Duration) (access.Pair, error) {
			return ca.IssueServer(args[0], args[1:], lifetime)
		}),
		issuing(user, func(ca *access.Authority, args []string, lifetime time.Duration) (access.Pair, error) {
			return ca.IssueClient(args[0], lifetime)
		}),
	)
	return command
}

func authorityCommand() *cobra.Command {
	var flags certFlags
	return flags.register(&cobra.Command{
		Use:   "ca [NAME]",
		Short: "Make the authority",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ca, err := access.CreateAuthority(flags.dir, append(args, "Weft CA")[0], flags.lifetime())
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), ca.Certificate())
			return err
		},
	}, authorityDays)
}

func issuing(command *cobra.Command, issue func(*access.Authority, []string, time.Duration) (access.Pair, error)) *cobra.Command {
	var flags certFlags
	command.RunE = func(command *cobra.Command, args []string) error {
		ca, err := access.OpenAuthority(flags.dir)
		if errors.Is(err, os.ErrNotExist) {
			return usage.Errorf("%w: make one with 'weft cert ca'", err)
		}
		if err != nil {
			return usage.Errorf("%w", err)
		}
		pair, err := issue(ca, args, flags.lifetime())
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "%s\n%s\n", pair.Certificate, pair.Key)
		return err
	}
	return flags.register(command, issuedDays)
}
