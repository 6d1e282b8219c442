// Package access decides who may call the daemon and what they may do, and
// keeps the record of it.
package access

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
)

// Role is what a caller may do. The empty role allows nothing.
type Role string

// The roles.
const (
	ReadOnly  Role = "read-only"
	ReadWrite Role = "read-write"
)

// User is an account.
type User struct {
	Role Role
	// PasswordHash is empty for a user who needs a certificate.
	PasswordHash string
}

// Policy says who may call.
type Policy struct {
	Users map[string]User
	// Anonymous is the role of a remote caller with no credentials.
	Anonymous Role
}

// Local is the remote address of a connection that file permissions have
// already admitted.
type Local struct {
	// User is the account of the calling process.
	User string
}

// Network implements [net.Addr].
func (Local) Network() string { return "unix" }

func (l Local) String() string { return "unix:" + l.User }

// claim is what a call says, and what its connection proves, about the caller.
type claim struct {
	username, password string
	// commonName is from a verified certificate.
	commonName string
	address    string
	local      bool
}

func claimOf(ctx context.Context) claim {
	var c claim
	if values := metadata.ValueFromIncomingContext(ctx, "username"); len(values) > 0 {
		c.username = values[0]
	}
	if values := metadata.ValueFromIncomingContext(ctx, "password"); len(values) > 0 {
		c.password = values[0]
	}
	if client, ok := peer.FromContext(ctx); ok {
		c.address = client.Addr.String()
		_, c.local = client.Addr.(Local)
		if info, ok := client.AuthInfo.(credentials.TLSInfo); ok {
			c.commonName = commonName(info.State)
		}
	}
	return c
}

func commonName(connection tls.ConnectionState) string {
	if len(connection.VerifiedChains) == 0 {
		return ""
	}
	return connection.VerifiedChains[0][0].Subject.CommonName
}

var errWrongPassword = errors.New("the username or the password is wrong")

// identify returns the caller's name and role, or why they are not believed.
func (p *Policy) identify(ctx context.Context, c claim, passwords *verifier) (string, Role, error) {
	switch {
	case c.local && (c.username == "" || len(p.Users) == 0):
		return c.address, ReadWrite, nil
	case c.password != "":
		user := p.Users[c.username]
		return c.username, user.Role, passwords.verify(ctx, user.PasswordHash, c.password)
	case c.username != "" && c.username != c.commonName:
		return c.username, "", fmt.Errorf("user %.64q needs a password, or a certificate of that name", c.username)
	case c.commonName != "":
		user, known := p.Users[c.commonName]
		if !known {
			return c.commonName, "", fmt.Errorf("the certificate's name %.64q is not that of a user", c.commonName)
		}
		return c.commonName, user.Role, nil
	case p.Anonymous != "":
		return "anonymous", p.Anonymous, nil
	}
	return "", "", errors.New("a client certificate, or a username and password, is needed")
}
