package server

import (
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/northbound/access"
)

// Module is the YANG module that configures the server.
const Module = "weft-management"

const (
	subtree     = "/management"
	listenPath  = subtree + "/config/listen"
	groupPath   = subtree + "/config/socket-group"
	tlsPath     = subtree + "/tls/config"
	metricsPath = subtree + "/metrics/config"
)

// The kinds of endpoint.
const (
	schemeUnix      = "unix"
	schemeTLS       = "tls"
	schemePlaintext = "plaintext"
	schemeMetrics   = "http"
)

type endpoint struct{ scheme, address string }

func (e endpoint) String() string { return e.scheme + "://" + e.address }

func parseEndpoint(text string) (endpoint, error) {
	if path, local := strings.CutPrefix(text, "unix:"); local || strings.HasPrefix(text, "/") {
		if path = strings.TrimPrefix(path, "//"); path != "" {
			return endpoint{schemeUnix, path}, nil
		}
	}
	parsed := endpoint{schemeTLS, strings.TrimPrefix(strings.TrimPrefix(text, "tcp://"), "tls://")}
	if address, named := strings.CutPrefix(text, "plaintext://"); named {
		parsed = endpoint{schemePlaintext, address}
	}
	if !isHostPort(parsed.address) {
		return parsed, fmt.Errorf("%q is not an address: expected unix:///PATH, IP:PORT for TLS, or plaintext://IP:PORT", text)
	}
	return parsed, nil
}

// isHostPort takes no names but localhost, as a router cannot count on DNS.
func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	_, hostErr := netip.ParseAddr(host)
	_, portErr := strconv.ParseUint(port, 10, 16)
	return err == nil && portErr == nil && (hostErr == nil || host == "" || host == "localhost")
}

// settings is the server's part of a configuration.
type settings struct {
	endpoints   []endpoint
	socketGroup string
	tls         access.TLSFiles
	policy      access.Policy
	exclude     []string
}

// document is the JSON of [Module], with defaults.
type document struct {
	Management struct {
		Config struct {
			Listen        []string
			SocketGroup   string      `json:"socket-group"`
			AnonymousRole access.Role `json:"anonymous-role"`
		}
		TLS struct {
			Config struct {
				Certificate, Key string
				ClientCA         string `json:"client-ca"`
				RequireClient    bool   `json:"require-client-certificate"`
			}
		}
		Users struct {
			User []struct {
				Name   string
				Config struct {
					Role         access.Role
					PasswordHash string `json:"password-hash"`
				}
			}
		}
		Metrics struct {
			Config struct {
				Listen  string
				Exclude []string
			}
		}
	} `json:"weft-management:management"`
}

func fault(path, format string, args ...any) error {
	return &schema.Error{Path: path, Cause: fmt.Sprintf(format, args...)}
}

// Hook checks the server's configuration without touching the machine, for the
// daemon's start and for checking a file.
func Hook() config.Hook {
	return config.Hook{Name: "management", Validate: func(next *config.Config) error {
		_, err := settingsOf(next)
		return err
	}}
}

func settingsOf(c *config.Config) (*settings, error) {
	var parsed document
	if err := json.Unmarshal(c.ModulesJSON(Module), &parsed); err != nil {
		return nil, err
	}
	management := parsed.Management
	s := &settings{
		socketGroup: management.Config.SocketGroup,
		tls:         access.TLSFiles(management.TLS.Config),
		policy:      access.Policy{Users: map[string]access.User{}, Anonymous: management.Config.AnonymousRole},
		exclude:     management.Metrics.Config.Exclude,
	}
	for _, user := range management.Users.User {
		s.policy.Users[user.Name] = access.User(user.Config)
	}
	if (s.tls.Certificate == "") != (s.tls.Key == "") {
		return nil, fault(tlsPath, "certificate and key go together")
	}
	for _, text := range management.Config.Listen {
		at, err := parseEndpoint(text)
		if err == nil {
			err = s.canServe(at)
		}
		if err != nil {
			return nil, fault(listenPath, "%v", err)
		}
		if at.scheme == schemeUnix {
			return nil, fault(listenPath, "a unix socket is given by --gnmi, so that no change can take it away")
		}
		s.endpoints = append(s.endpoints, at)
	}
	if address := management.Metrics.Config.Listen; address != "" {
		if !isHostPort(address) {
			return nil, fault(metricsPath+"/listen", "%q is not an address: expected IP:PORT or :PORT", address)
		}
		s.endpoints = append(s.endpoints, endpoint{schemeMetrics, address})
	}
	return s, nil
}

func (s *settings) canServe(at endpoint) error {
	if at.scheme == schemeTLS && s.tls.Certificate == "" {
		return fmt.Errorf("%s needs a certificate and key under %s; to do without TLS, write plaintext://%[1]s", at.address, tlsPath)
	}
	return nil
}
