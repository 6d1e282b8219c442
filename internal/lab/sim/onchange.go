package sim

// OnChange is [Network.Invariant] for a costly check of the forwarding tables:
// it runs only after an event that has changed one.
func (n *Network) OnChange(check func() error) {
	seen := n.programmed
	n.Invariant(func(*Network) error {
		if seen == n.programmed {
			return nil
		}
		seen = n.programmed
		return check()
	})
}
