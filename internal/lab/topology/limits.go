package topology

import "fmt"

// Limits on a topology, each far above the largest real network we know of.
const (
	MaxFileSize = 16 << 20
	MaxYAMLSize = 2 << 20
	MaxNodes    = 65_000
	MaxLinks    = 1_000_000
	MaxDepth    = 64
	MaxValues   = 2_000_000
)

var (
	errTooManyNodes  = fmt.Errorf("more than the limit of %d nodes", MaxNodes)
	errTooManyLinks  = fmt.Errorf("more than the limit of %d links", MaxLinks)
	errTooDeep       = fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)
	errTooManyValues = fmt.Errorf("more than the limit of %d values", MaxValues)
)
