//go:build linux

package server_test

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/access"
	"github.com/weftnos/weft/internal/northbound/client"
)

// secureNode serves TLS to two users, who each have a certificate and a password.
type secureNode struct {
	*node
	authority *access.Authority
	hash      string
}

const password = "correct horse"

func startSecureNode(t *testing.T, requireCertificate bool) secureNode {
	n := secureNode{node: startNode(t), hash: string(must(bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)))}
	n.authority = must(access.CreateAuthority(filepath.Join(n.dir, "ca"), "test", time.Hour))
	pair := must(n.authority.IssueServer("node", []string{"127.0.0.1"}, time.Hour))
	check(n.merge(fmt.Sprintf(`
management:
  config: {listen: ['127.0.0.1:0']}
  tls: {config: {certificate: %s, key: %s, client-ca: %s, require-client-certificate: %t}}
  users:
    user:
    - config: {name: writer, role: read-write, password-hash: '%[5]s'}
    - config: {name: reader, password-hash: '%[5]s'}`,
		pair.Certificate, pair.Key, n.authority.Certificate(), requireCertificate, n.hash)))
	return n
}

func (n secureNode) as(credentials client.Credentials) *client.Client {
	return n.dial(n.address("tls"), credentials.Or(client.Credentials{CA: n.authority.Certificate()}))
}

func certificateOf(authority *access.Authority, user string) client.Credentials {
	pair := must(authority.IssueClient(user, time.Hour))
	return client.Credentials{Certificate: pair.Certificate, Key: pair.Key}
}

func named(credentials client.Credentials, username string) client.Credentials {
	credentials.Username = username
	return credentials
}

// The subtests are named for the specification's lines on security, which
// complete the conformance test in package gnmi.
func TestConformance(t *testing.T) {
	n := startSecureNode(t, false)
	t.Run("3.1 TLS 1.2 or later, no plaintext fallback, both certificates verified", func(t *testing.T) {
		strict := startSecureNode(t, true)
		expectCode(t, "a right certificate", read(t, strict.as(certificateOf(strict.authority, "reader"))), codes.OK)
		for what, credentials := range map[string]client.Credentials{
			"another authority's client":  certificateOf(n.authority, "reader"),
			"trusting another authority":  certificateOf(strict.authority, "reader").Or(client.Credentials{CA: n.authority.Certificate()}),
			"a server's certificate":      {Certificate: strict.dir + "/ca/node.crt", Key: strict.dir + "/ca/node.key"},
			"a password, no certificate":  {Username: "reader", Password: password},
			"plaintext to the TLS socket": {Plaintext: true, Username: "reader", Password: password},
		} {
			expectCode(t, what, read(t, strict.as(credentials)), codes.Unavailable)
		}
		old := &tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11, InsecureSkipVerify: true}
		if _, err := tls.Dial("tcp", n.address("tls"), old); !strings.Contains(fmt.Sprint(err), "protocol version") {
			t.Errorf("TLS 1.1: %v", err)
		}
	})
	t.Run("3.1 username and password are authenticated, and every RPC authorized", func(t *testing.T) {
		check(n.as(client.Credentials{Username: "writer", Password: password}).Set(t.Context(), mtu, 100))
		expectCode(t, "a username alone", read(t, n.as(client.Credentials{Username: "writer"})), codes.Unauthenticated)
		expectCode(t, "a username with its certificate", read(t, n.as(named(certificateOf(n.authority, "reader"), "reader"))), codes.OK)
		expectCode(t, "another's username", read(t, n.as(named(certificateOf(n.authority, "reader"), "writer"))), codes.Unauthenticated)
		expectCode(t, "a wrong password on the socket", read(t, n.dial(n.socket(), client.Credentials{Username: "writer", Password: "x"})), codes.Unauthenticated)
		stranger := n.as(client.Credentials{})
		for _, service := range []grpc.ServiceDesc{pb.GNMI_ServiceDesc, actionspb.Actions_ServiceDesc, reflectionpb.ServerReflection_ServiceDesc} {
			var methods []string
			for _, method := range service.Methods {
				methods = append(methods, method.MethodName)
			}
			for _, stream := range service.Streams {
				methods = append(methods, stream.StreamName)
			}
			for _, method := range methods {
				err := stranger.Conn.Invoke(t.Context(), "/"+service.ServiceName+"/"+method, &emptypb.Empty{}, &emptypb.Empty{})
				expectCode(t, method+" with no credentials", err, codes.Unauthenticated)
			}
		}
	})
	t.Run("Auth the common name authenticates, certificates rotate, readers Get and Subscribe", func(t *testing.T) {
		n := startSecureNode(t, true)
		old := certificateOf(n.authority, "reader")
		reader := n.as(old)
		check(read(t, reader))
		stream := subscribe(t, reader, &pb.SubscriptionList{})
		expectCode(t, "a name that is no user's", read(t, n.as(certificateOf(n.authority, "nobody"))), codes.Unauthenticated)

		next := must(access.CreateAuthority(filepath.Join(n.dir, "next"), "next", time.Hour))
		must(next.IssueServer("node", []string{"127.0.0.1"}, time.Hour))
		install := func(name string) { check(os.WriteFile(n.dir+"/ca/"+name, []byte(n.file("next/"+name)), 0o600)) }
		install("node.key")
		expectCode(t, "halfway through", read(t, n.as(old)), codes.OK)
		install("node.crt")
		install("ca.crt")
		expectCode(t, "the old authority's client", read(t, n.as(old)), codes.Unavailable)
		check(n.as(certificateOf(next, "writer")).Set(t.Context(), mtu, 100))
		must(stream.Recv())
	})
	t.Run("3.4.7 bad credentials are Unauthenticated, a forbidden write PermissionDenied", func(t *testing.T) {
		reader := n.as(client.Credentials{Username: "reader", Password: password})
		check(read(t, reader))
		expectCode(t, "a wrong password", read(t, n.as(client.Credentials{Username: "reader", Password: "wrong"})), codes.Unauthenticated)
		expectCode(t, "an unknown user", read(t, n.as(client.Credentials{Username: "nobody", Password: password})), codes.Unauthenticated)
		expectCode(t, "Set", reader.Set(t.Context(), mtu, 200), codes.PermissionDenied)
		_, err := actionspb.NewActionsClient(reader.Conn).Rollback(t.Context(), &actionspb.RollbackRequest{})
		expectCode(t, "Rollback", err, codes.PermissionDenied)
		_, err = actionspb.NewActionsClient(reader.Conn).Apply(t.Context(), &actionspb.ApplyRequest{Options: &actionspb.CommitOptions{DryRun: true}})
		expectCode(t, "a dry run", err, codes.PermissionDenied)
		if n.store.Running().Value(mtu) == uint64(200) {
			t.Error("the refused Set took effect")
		}
	})
	t.Run("3 reflection is registered", func(t *testing.T) {
		stream := must(reflectionpb.NewServerReflectionClient(n.local.Conn).ServerReflectionInfo(t.Context()))
		check(stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}}))
		if services := must(stream.Recv()).String(); !strings.Contains(services, "gnmi.gNMI") || !strings.Contains(services, "weft.actions.v1.Actions") {
			t.Error(services)
		}
	})
	t.Run("3.5.1.2 qos sets the connection's DSCP", func(t *testing.T) {
		subscribe(t, n.as(certificateOf(n.authority, "reader")), &pb.SubscriptionList{Qos: &pb.QOSMarking{Marking: 46}})
		for fd := range 1024 {
			if tos, _ := syscall.GetsockoptInt(fd, syscall.IPPROTO_IP, syscall.IP_TOS); tos>>2 == 46 {
				return
			}
		}
		t.Error("no socket is marked")
	})
}

func TestRemovedUserLosesOpenStreams(t *testing.T) {
	n := startSecureNode(t, true)
	removed := subscribe(t, n.as(certificateOf(n.authority, "reader")), &pb.SubscriptionList{})
	kept := subscribe(t, n.as(certificateOf(n.authority, "writer")), &pb.SubscriptionList{})
	polled := subscribe(t, n.as(certificateOf(n.authority, "reader")), &pb.SubscriptionList{Mode: pb.SubscriptionList_POLL})
	check(n.local.Delete(t.Context(), "/management/users/user[name=reader]"))
	eventually(t, "polls to be refused", func() bool {
		_ = polled.Send(&pb.SubscribeRequest{Request: &pb.SubscribeRequest_Poll{Poll: &pb.Poll{}}})
		_, err := polled.Recv()
		return err != nil
	})
	_, err := removed.Recv()
	expectCode(t, "the removed user's stream", err, codes.Unauthenticated)
	check(n.local.Set(t.Context(), mtu, 100))
	must(kept.Recv())
}

func TestPlaintextStillNeedsCredentials(t *testing.T) {
	n := startNode(t)
	hash := must(access.HashPassword(password))
	check(n.merge("management: {config: {listen: ['plaintext://127.0.0.1:0']}, users: {user: [config: {name: a, password-hash: '" + hash + "'}]}}"))
	anonymous := n.dial(n.address("plaintext"), client.Credentials{Plaintext: true})
	expectCode(t, "no credentials", read(t, anonymous), codes.Unauthenticated)
	check(read(t, n.dial(n.address("plaintext"), client.Credentials{Plaintext: true, Username: "a", Password: password})))
	check(n.merge("management: {config: {anonymous-role: read-only}}"))
	check(read(t, anonymous))
	expectCode(t, "an anonymous Set", anonymous.Set(t.Context(), mtu, 100), codes.PermissionDenied)
}

func TestAuditSaysWhoChangedWhatAndNothingShowsASecret(t *testing.T) {
	n := startSecureNode(t, false)
	const secret, tooShort = "open-sesame", "zq9"
	writer := n.as(client.Credentials{Username: "writer", Password: password})
	check(writer.Set(t.Context(), "/device/config", map[string]any{"mtu": 100, "password": secret}))
	shown := fmt.Sprint(writer.Set(t.Context(), "/device/config/password", tooShort))
	shown += fmt.Sprint(read(t, n.as(client.Credentials{Username: "reader", Password: secret})))
	shown += fmt.Sprint(must(writer.GNMI.Get(t.Context(), &pb.GetRequest{})), must(n.tree.Leaves("/")))
	shown += must(actionspb.NewActionsClient(writer.Conn).Diff(t.Context(), &actionspb.DiffRequest{From: new(uint64(0))})).String()
	shown += n.file("audit.log") + n.file("refusals.log") + n.file("weftd.log")
	for _, hidden := range []string{secret, tooShort, password, n.hash} {
		if strings.Contains(shown, hidden) {
			t.Errorf("%q is shown", hidden)
		}
	}
	for file, want := range map[string]string{
		"audit.log":    `"user":"writer","commit":2,"changes":[{"path":"/device/config/mtu","new":"100"},{"path":"/device/config/password","new":"\"(secret)\""}]`,
		"refusals.log": `"user":"reader","from":"127.0.0.1:`,
	} {
		if !strings.Contains(n.file(file), want) {
			t.Errorf("%s lacks %s:\n%s", file, want, n.file(file))
		}
	}
}
