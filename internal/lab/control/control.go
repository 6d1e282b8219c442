// Package control finds the labs that run on this machine, and drives them
// through the socket that each one serves.
package control

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
)

// The files in a lab's directory.
const (
	InventoryName = "inventory.yaml"
	SocketName    = "control.sock"
)

// DefaultName is the name of a lab that was given none.
const DefaultName = "default"

// Cut is the state of a link.
type Cut string

// A link is intact, has lost its carrier, or drops everything without a sign.
const (
	Intact  Cut = ""
	Carrier Cut = "carrier"
	Silent  Cut = "silent"
)

// Status describes a running lab.
type Status struct {
	Topology string `json:"topology"`
	// PID is the process that holds the lab.
	PID int `json:"pid"`
	// Unprivileged says that the lab lives in a user namespace.
	Unprivileged bool         `json:"unprivileged"`
	Nodes        []NodeStatus `json:"nodes"`
	Links        []LinkStatus `json:"links"`
}

// NodeStatus describes a router or a host.
type NodeStatus struct {
	Name  string     `json:"name"`
	Label string     `json:"label,omitempty"`
	ID    uint32     `json:"id"`
	Host  bool       `json:"host,omitempty"`
	IPv4  netip.Addr `json:"ipv4,omitzero"`
	IPv6  netip.Addr `json:"ipv6,omitzero"`
	// Daemon is the id of the running weftd, or 0.
	Daemon int    `json:"daemon,omitempty"`
	Target string `json:"target,omitempty"`
	Log    string `json:"log,omitempty"`
	// Thread is a thread of the lab's process that lives in the node's namespaces.
	Thread int `json:"thread"`
}

// LinkStatus describes a link.
type LinkStatus struct {
	A          string `json:"a"`
	B          string `json:"b"`
	InterfaceA string `json:"a_interface"`
	InterfaceB string `json:"b_interface"`
	Radio      bool   `json:"radio,omitempty"`
	Cut        Cut    `json:"cut,omitempty"`
}

// CutRequest asks for the links between two nodes to be cut or mended.
type CutRequest struct {
	A   string `json:"a"`
	B   string `json:"b"`
	Cut Cut    `json:"cut"`
}

// Root is the directory that holds one directory for each of the user's labs.
func Root() string {
	fallback := filepath.Join(os.TempDir(), fmt.Sprintf("weft-lab-%d", os.Getuid()))
	if runtime := os.Getenv("XDG_RUNTIME_DIR"); os.Getuid() == 0 {
		fallback = "/run/weft-lab"
	} else if runtime != "" {
		fallback = filepath.Join(runtime, "weft-lab")
	}
	return cmp.Or(os.Getenv("WEFT_LAB_DIR"), fallback)
}

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}$`)

// Dir returns the directory of the lab with this name.
func Dir(name string) (string, error) {
	if !validName.MatchString(name) {
		return "", fmt.Errorf("%q is not a lab's name: up to 32 letters, digits, '_', '.' and '-'", name)
	}
	return filepath.Join(Root(), name), nil
}
