package client

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/weftnos/weft/internal/textfile"
)

// InventoryVersion is the version of the inventory format.
const InventoryVersion = 1

const maxInventorySize = 4 << 20

// Inventory lists the nodes of a network.
type Inventory struct {
	Version int `yaml:"version"`
	// Defaults apply to each node that does not say otherwise.
	Defaults Credentials `yaml:"defaults,omitempty"`
	Nodes    []Node      `yaml:"nodes"`
}

// Node says how to reach one daemon.
type Node struct {
	// Name is unique in an inventory. Label is for people, and optional.
	Name  string `yaml:"name"`
	Label string `yaml:"label,omitempty"`
	// Target is unix:///path or host:port.
	Target      string `yaml:"target"`
	Credentials `yaml:",inline"`
}

// Credentials say how to secure a connection over TCP, and who is calling.
type Credentials struct {
	// CA, Certificate and Key are PEM files. Without CA, the system's roots apply.
	CA          string `yaml:"ca,omitempty"`
	Certificate string `yaml:"cert,omitempty"`
	Key         string `yaml:"key,omitempty"`
	// ServerName is the name expected in the daemon's certificate, if not the target's.
	ServerName string `yaml:"server-name,omitempty"`
	// Plaintext does without TLS.
	Plaintext    bool   `yaml:"plaintext,omitempty"`
	Username     string `yaml:"username,omitempty"`
	PasswordFile string `yaml:"password-file,omitempty"`
	// Password is never read from or written to an inventory.
	Password string `yaml:"-"`
}

// Or fills what c leaves unset from defaults.
func (c Credentials) Or(defaults Credentials) Credentials {
	return Credentials{
		CA:           cmp.Or(c.CA, defaults.CA),
		Certificate:  cmp.Or(c.Certificate, defaults.Certificate),
		Key:          cmp.Or(c.Key, defaults.Key),
		ServerName:   cmp.Or(c.ServerName, defaults.ServerName),
		Plaintext:    c.Plaintext || defaults.Plaintext,
		Username:     cmp.Or(c.Username, defaults.Username),
		PasswordFile: cmp.Or(c.PasswordFile, defaults.PasswordFile),
		Password:     cmp.Or(c.Password, defaults.Password),
	}
}

// LoadInventory reads an inventory. Its nodes come with the defaults applied,
// and with their files found from the inventory's own directory.
func LoadInventory(path string) (*Inventory, error) {
	text, err := textfile.Read(path, maxInventorySize)
	if err != nil {
		return nil, err
	}
	inventory, err := parseInventory(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i := range inventory.Nodes {
		c := &inventory.Nodes[i].Credentials
		*c = c.Or(inventory.Defaults)
		for _, file := range []*string{&c.CA, &c.Certificate, &c.Key, &c.PasswordFile} {
			if *file != "" && !filepath.IsAbs(*file) {
				*file = filepath.Join(filepath.Dir(path), *file)
			}
		}
	}
	return inventory, nil
}

var unknownField = regexp.MustCompile(`field (\S+) not found in type \S+`)

func parseInventory(text []byte) (*Inventory, error) {
	inventory := &Inventory{Version: InventoryVersion}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	err := decoder.Decode(inventory)
	if inventory.Version != InventoryVersion {
		return nil, fmt.Errorf("version %d is not known: this release reads version %d", inventory.Version, InventoryVersion)
	}
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		return nil, errors.New(unknownField.ReplaceAllString(strings.Join(mismatch.Errors, "; "), `unknown key "$1"`))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		line, cause := textfile.ExplainYAML(err, text)
		return nil, fmt.Errorf("line %d: %s", line, cause)
	}
	if len(inventory.Nodes) == 0 {
		return nil, errors.New("lists no nodes")
	}
	names := map[string]bool{}
	for i := range inventory.Nodes {
		node := &inventory.Nodes[i]
		node.Name = cmp.Or(node.Name, node.Target)
		if node.Target == "" {
			return nil, fmt.Errorf("node %d (%q) has no target", i+1, node.Name)
		}
		if names[node.Name] {
			return nil, fmt.Errorf("node %q is listed twice", node.Name)
		}
		names[node.Name] = true
	}
	return inventory, nil
}

// Write saves the inventory in the current version of the format.
func (inv *Inventory) Write(path string) error {
	inv.Version = InventoryVersion
	text, err := yaml.Marshal(inv)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}

// Find returns the node with this name or, failing that, the only one with this label.
func (inv *Inventory) Find(name string) (Node, error) {
	if i := slices.IndexFunc(inv.Nodes, func(node Node) bool { return node.Name == name }); i >= 0 {
		return inv.Nodes[i], nil
	}
	labelled := slices.DeleteFunc(slices.Clone(inv.Nodes), func(node Node) bool { return node.Label != name })
	switch len(labelled) {
	case 0:
		return Node{}, fmt.Errorf("there is no node %q", name)
	case 1:
		return labelled[0], nil
	default:
		return Node{}, fmt.Errorf("%d nodes are labelled %q: give one's name", len(labelled), name)
	}
}
