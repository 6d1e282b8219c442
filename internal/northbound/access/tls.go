package access

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/textfile"
)

const maxPEMFile = 1 << 20

// TLSFiles names a server's PEM files.
type TLSFiles struct {
	Certificate, Key string
	// ClientCA may be empty, and then clients' certificates are not asked for.
	ClientCA string
	// RequireClient refuses, given ClientCA, a client with no certificate.
	RequireClient bool
}

// Certificates serves TLS from files that may be replaced at any time.
type Certificates struct {
	files TLSFiles
	log   *slog.Logger

	mu      sync.Mutex
	digest  [sha256.Size]byte
	config  *tls.Config
	problem string
}

// LoadCertificates reads the files for the first time.
func LoadCertificates(files TLSFiles, log *slog.Logger) (*Certificates, error) {
	c := &Certificates{files: files, log: log}
	if err := c.reload(); err != nil {
		return nil, err
	}
	return c, nil
}

// Files returns what was loaded.
func (c *Certificates) Files() TLSFiles { return c.files }

// Config returns the settings for one handshake, from the files as they are
// now. While they are unusable, as halfway through a renewal, the last good
// ones serve.
func (c *Certificates) Config() *tls.Config {
	c.mu.Lock()
	defer c.mu.Unlock()
	problem := ""
	if err := c.reload(); err != nil {
		problem = err.Error()
	}
	if problem != "" && problem != c.problem {
		c.log.Warn("the earlier certificates stay in use", "error", problem)
	}
	c.problem = problem
	return c.config
}

// Expires returns when the certificate ceases to be valid.
func (c *Certificates) Expires() time.Time { return c.Config().Certificates[0].Leaf.NotAfter }

func readPEM(path string) ([]byte, error) {
	// Reading a pipe or a device could block every handshake.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	return textfile.Read(path, maxPEMFile)
}

func (c *Certificates) reload() error {
	var contents [3][]byte
	for i, path := range []string{c.files.Certificate, c.files.Key, c.files.ClientCA} {
		var err error
		if path == "" {
			continue
		}
		if contents[i], err = readPEM(path); err != nil {
			return err
		}
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", contents))
	if digest == c.digest {
		return nil
	}
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	if err != nil {
		return fmt.Errorf("%s and %s: %w", c.files.Certificate, c.files.Key, err)
	}
	// Without tickets, every connection meets the present authorities.
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{pair}, SessionTicketsDisabled: true}
	if c.files.ClientCA != "" {
		config.ClientCAs, config.ClientAuth = x509.NewCertPool(), tls.VerifyClientCertIfGiven
		if c.files.RequireClient {
			config.ClientAuth = tls.RequireAndVerifyClientCert
		}
		if !config.ClientCAs.AppendCertsFromPEM(contents[2]) {
			return fmt.Errorf("%s holds no PEM certificate", c.files.ClientCA)
		}
	}
	c.digest, c.config = digest, config
	return nil
}
