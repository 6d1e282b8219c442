package topology

// Load returns the topology that source names: a generator's spec or a file.
func Load(source string) (*Topology, error) {
	return Generate(source)
}
