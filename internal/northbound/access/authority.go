package access

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const authorityName = "ca"

// backdate lets a certificate work at once on a node whose clock is behind.
const backdate = 24 * time.Hour

// Authority is a small certificate authority, kept in a directory as ca.crt
// and ca.key.
type Authority struct {
	dir         string
	certificate *x509.Certificate
	key         crypto.PrivateKey
}

// Pair names the files of a certificate and its key.
type Pair struct{ Certificate, Key string }

func pairIn(dir, name string) Pair {
	return Pair{filepath.Join(dir, name+".crt"), filepath.Join(dir, name+".key")}
}

// CreateAuthority makes a new authority. It never overwrites one.
func CreateAuthority(dir, name string, lifetime time.Duration) (*Authority, error) {
	files := pairIn(dir, authorityName)
	if _, err := os.Lstat(files.Key); err == nil {
		return nil, fmt.Errorf("%s already holds an authority", dir)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, KeyUsage: x509.KeyUsageCertSign,
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true,
	}
	if err := (&Authority{certificate: template}).sign(template, lifetime, files); err != nil {
		return nil, err
	}
	return OpenAuthority(dir)
}

// OpenAuthority loads the authority in a directory.
func OpenAuthority(dir string) (*Authority, error) {
	files := pairIn(dir, authorityName)
	pair, err := tls.LoadX509KeyPair(files.Certificate, files.Key)
	if err != nil {
		return nil, fmt.Errorf("no usable authority in %s: %w", dir, err)
	}
	return &Authority{dir: dir, certificate: pair.Leaf, key: pair.PrivateKey}, nil
}

// Certificate returns the file that clients and nodes are to trust.
func (a *Authority) Certificate() string { return pairIn(a.dir, authorityName).Certificate }

// IssueServer writes or renews a node's NAME.crt and NAME.key, valid for its
// name and for further DNS names and IP addresses.
func (a *Authority) IssueServer(name string, hosts []string, lifetime time.Duration) (Pair, error) {
	template := &x509.Certificate{ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	for _, host := range append([]string{name}, hosts...) {
		if address := net.ParseIP(host); address != nil {
			template.IPAddresses = append(template.IPAddresses, address)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return a.issue(name, template, lifetime)
}

// IssueClient writes or renews a user's NAME.crt and NAME.key.
func (a *Authority) IssueClient(user string, lifetime time.Duration) (Pair, error) {
	return a.issue(user, &x509.Certificate{ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}, lifetime)
}

func (a *Authority) issue(name string, template *x509.Certificate, lifetime time.Duration) (Pair, error) {
	if name == "" || strings.EqualFold(name, authorityName) || strings.ContainsAny(name, `/\`) {
		return Pair{}, fmt.Errorf("%q cannot name a certificate: it must be fit for a file's name, and not %q", name, authorityName)
	}
	template.Subject, template.KeyUsage = pkix.Name{CommonName: name}, x509.KeyUsageDigitalSignature
	files := pairIn(a.dir, name)
	return files, a.sign(template, lifetime, files)
}

// sign makes a key and its certificate. An authority that has no key yet signs
// its own.
func (a *Authority) sign(template *x509.Certificate, lifetime time.Duration, files Pair) error {
	if lifetime <= 0 {
		return errors.New("a certificate's lifetime must be more than zero")
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	signer := a.key
	if signer == nil {
		signer = key
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-backdate), time.Now().Add(lifetime)
	certificate, err := x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), signer)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := os.WriteFile(files.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600); err != nil {
		return err
	}
	return os.WriteFile(files.Certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o644)
}
