package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/weftnos/weft/internal/northbound/access"
	"github.com/weftnos/weft/internal/textfile"
	"github.com/weftnos/weft/internal/usage"
)

const maxPasswordInput = 4 << 10

func passwordCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "hash-password",
		Short:   "Hash a password, typed or from standard input, for a user's password-hash",
		Example: "  weft hash-password | weft set '/management/users/user[name=noc]/config/password-hash' -",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			password, err := readPassword(command)
			if err != nil {
				return usage.Errorf("%w", err)
			}
			hash, err := access.HashPassword(password)
			if err != nil {
				return usage.Errorf("%w", err)
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), hash)
			return err
		},
	}
}

func readPassword(command *cobra.Command) (string, error) {
	file, _ := command.InOrStdin().(*os.File)
	if file == nil || !term.IsTerminal(int(file.Fd())) {
		text, err := textfile.ReadFrom("standard input", command.InOrStdin(), maxPasswordInput)
		password, _, _ := strings.Cut(string(text), "\n")
		return password, err
	}
	password, err := prompt(command, int(file.Fd()), "Password: ")
	if err != nil {
		return "", err
	}
	again, err := prompt(command, int(file.Fd()), "Again: ")
	if err == nil && again != password {
		err = errors.New("the passwords differ")
	}
	return password, err
}

// prompt reads a line without echo, and restores the terminal even on Ctrl-C.
func prompt(command *cobra.Command, terminal int, question string) (string, error) {
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	fmt.Fprint(command.ErrOrStderr(), question)
	defer fmt.Fprintln(command.ErrOrStderr())
	var line []byte
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = term.ReadPassword(terminal)
		done <- err
	}()
	select {
	case err := <-done:
		return string(line), err
	case <-command.Context().Done():
		return "", errors.Join(context.Cause(command.Context()), term.Restore(terminal, state))
	}
}
