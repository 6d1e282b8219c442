// Package usage maps errors to the exit statuses of Weft's commands.
package usage

import (
	"errors"
	"fmt"
)

type mistake struct{ error }

func (m mistake) Unwrap() error { return m.error }

// Errorf returns an error for wrong usage or unreadable input.
func Errorf(format string, args ...any) error {
	return mistake{fmt.Errorf(format, args...)}
}

// ExitStatus is 0 for nil, 2 for an error that wraps one from [Errorf], and
// otherwise 1.
func ExitStatus(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.As(err, new(mistake)):
		return 2
	default:
		return 1
	}
}
