package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
)

// ErrNotRunning says that no lab has the name.
var ErrNotRunning = errors.New("is not running")

// Client drives one running lab.
type Client struct {
	Name, Dir string
	http      *http.Client
}

// Open returns a client for the lab with this name, which must be running.
func Open(name string) (*Client, error) {
	dir, err := Dir(name)
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(dir, SocketName))
	}
	conn, err := dial(context.Background(), "", "")
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("lab %q belongs to another user: %w", name, err)
	}
	if err != nil {
		return nil, fmt.Errorf("lab %q %w: start it with 'weft lab up'", name, ErrNotRunning)
	}
	conn.Close()
	transport := &http.Transport{DialContext: dial, DisableKeepAlives: true}
	return &Client{Name: name, Dir: dir, http: &http.Client{Transport: transport}}, nil
}

// Running returns the names of the labs that run.
func Running() []string {
	var names []string
	entries, _ := os.ReadDir(Root())
	for _, entry := range entries {
		if _, err := Open(entry.Name()); err == nil {
			names = append(names, entry.Name())
		}
	}
	return names
}

// InventoryFile returns the inventory of the running lab with this name.
func InventoryFile(name string) (string, error) {
	lab, err := Open(name)
	if err != nil {
		return "", err
	}
	return filepath.Join(lab.Dir, InventoryName), nil
}

// Status describes the lab's nodes and links.
func (c *Client) Status(ctx context.Context) (*Status, error) {
	var status Status
	return &status, c.call(ctx, http.MethodGet, "status", nil, &status)
}

// Cut fails the links between two nodes, or mends them when given [Intact].
func (c *Client) Cut(ctx context.Context, a, b string, how Cut) error {
	return c.call(ctx, http.MethodPost, "cut", CutRequest{a, b, how}, nil)
}

// Down ends the lab, and returns once it is gone.
func (c *Client) Down(ctx context.Context) error {
	return c.call(ctx, http.MethodPost, "down", nil, nil)
}

func (c *Client) call(ctx context.Context, method, name string, input, output any) error {
	body, err := json.Marshal(input)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://lab/v1/"+name, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return fmt.Errorf("lab %q: %w", c.Name, err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return err
	case response.StatusCode != http.StatusOK:
		return errors.New(strings.TrimSpace(string(answer)))
	case output == nil:
		return nil
	}
	return json.Unmarshal(answer, output)
}
