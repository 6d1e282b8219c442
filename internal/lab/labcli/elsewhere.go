//go:build !linux

package labcli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/demo"
)

// commands has none to give, as network namespaces are Linux's own.
func commands(*string) []*cobra.Command { return nil }

func liveDemo(*cobra.Command, demo.Options) error { return noLab{errors.New("they need Linux")} }
