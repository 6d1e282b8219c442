package topology

// Limits on a topology, each far above the largest real network we know of.
const (
	MaxFileSize = 32 << 20
	MaxNodes    = 65_000
	MaxLinks    = 1_000_000
	MaxDepth    = 64
)
