//go:build linux

package netlab

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"

	"github.com/weftnos/weft/internal/lab/control"
)

// Status describes the lab's nodes and links.
func (l *Lab) Status() *control.Status {
	status := &control.Status{Topology: l.Topology.Name, PID: os.Getpid(), Unprivileged: InOwnUserNamespace()}
	for _, node := range l.Nodes {
		described := control.NodeStatus{
			Name: node.Name, Label: node.Label, ID: node.ID, Host: node.Host,
			IPv4: node.IPv4(), IPv6: node.IPv6(), Thread: node.ns.thread,
		}
		if daemon := node.Daemon(); daemon != nil {
			described.Target, described.Log = node.Target(), node.LogFile()
			if daemon.Running() {
				described.Daemon = daemon.Pid
			}
		}
		status.Nodes = append(status.Nodes, described)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, link := range l.Links {
		status.Links = append(status.Links, control.LinkStatus{
			A: link.A.Node.Name, B: link.B.Node.Name, InterfaceA: link.A.Name, InterfaceB: link.B.Name,
			Radio: link.Radio, Cut: link.cut,
		})
	}
	return status
}

const maxRequestSize = 64 << 10

// Handler answers a [control.Client]. down must end the lab before it returns.
func (l *Lab) Handler(down func()) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(l.Status()) // The client may have gone.
	})
	mux.HandleFunc("POST /v1/cut", l.serveCut)
	mux.HandleFunc("POST /v1/down", func(http.ResponseWriter, *http.Request) { down() })
	return http.MaxBytesHandler(mux, maxRequestSize)
}

func (l *Lab) serveCut(w http.ResponseWriter, r *http.Request) {
	var request control.CutRequest
	if json.NewDecoder(r.Body).Decode(&request) != nil || !slices.Contains([]Cut{Intact, Carrier, Silent}, request.Cut) {
		http.Error(w, "not a request to cut or mend a link", http.StatusBadRequest)
		return
	}
	if err := l.Cut(request.A, request.B, request.Cut); err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
	}
}
