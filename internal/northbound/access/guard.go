package access

import (
	"context"
	"reflect"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/gnmi"
)

// Guard admits calls by a policy.
type Guard struct {
	audit     *Audit
	readOnly  map[string]bool
	passwords *verifier
	current   atomic.Pointer[era]
	// Calls counts every call, and Refused those turned away.
	Calls, Refused atomic.Uint64
}

// era is a policy, and a context that ends when it is replaced.
type era struct {
	Policy
	ctx context.Context
	end context.CancelFunc
}

// NewGuard returns a guard that admits only [Local] callers until it is given a
// policy. Every method but those named, in full, needs the read-write role.
func NewGuard(audit *Audit, readOnlyMethods ...string) *Guard {
	g := &Guard{audit: audit, readOnly: map[string]bool{}, passwords: newVerifier()}
	for _, method := range readOnlyMethods {
		g.readOnly[method] = true
	}
	g.SetPolicy(Policy{})
	return g
}

// SetPolicy replaces the policy, and ends the open streams of callers whom it
// no longer admits.
func (g *Guard) SetPolicy(policy Policy) {
	if old := g.current.Load(); old != nil && reflect.DeepEqual(old.Policy, policy) {
		return
	}
	next := &era{Policy: policy}
	next.ctx, next.end = context.WithCancel(context.Background())
	if old := g.current.Swap(next); old != nil {
		old.end()
	}
}

// call is an admitted call. Only its handler's goroutine changes it.
type call struct {
	grpc.ServerStream
	ctx    context.Context
	role   Role
	record Record
	writes bool
}

func (c *call) Context() context.Context { return c.ctx }

// SendMsg keeps data from a caller who is no longer admitted, even if the
// handler does not watch its context.
func (c *call) SendMsg(message any) error {
	if cause := context.Cause(c.ctx); status.Code(cause) == codes.Unauthenticated {
		return cause
	}
	return c.ServerStream.SendMsg(message)
}

type callKey struct{}

// Write declares that a call changes something, described for the audit log,
// and fails unless the caller may.
func Write(ctx context.Context, what string) error {
	c, admitted := ctx.Value(callKey{}).(*call)
	if !admitted {
		return status.Error(codes.Unauthenticated, "the call was not admitted")
	}
	c.writes, c.record.Detail = true, what
	if c.role != ReadWrite {
		return status.Errorf(codes.PermissionDenied, "user %q has the %s role", c.record.User, c.role)
	}
	return nil
}

// Intercept is a [grpc.StreamServerInterceptor].
func (g *Guard) Intercept(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
	g.Calls.Add(1)
	claimed, policy := claimOf(stream.Context()), g.current.Load()
	c := &call{ServerStream: stream, record: Record{Event: "call", Method: info.FullMethod, From: claimed.address}}
	defer func() { g.conclude(c, err) }()
	if c.record.User, c.role, err = g.identify(stream.Context(), policy, claimed); err != nil {
		return err
	}
	ctx, revoke := context.WithCancelCause(gnmi.WithUser(context.WithValue(stream.Context(), callKey{}, c), c.record.User))
	defer revoke(nil)
	c.ctx = ctx
	if !g.readOnly[info.FullMethod] {
		if err := Write(ctx, ""); err != nil {
			return err
		}
	}
	// A write may remove its own user, who is still to hear that it succeeded.
	if !c.writes {
		go g.review(ctx, policy, claimed, revoke)
	}
	return handler(server, c)
}

func (g *Guard) identify(ctx context.Context, policy *era, claimed claim) (string, Role, error) {
	user, role, err := policy.identify(ctx, claimed, g.passwords)
	if _, isStatus := status.FromError(err); !isStatus {
		err = status.Error(codes.Unauthenticated, err.Error())
	}
	return user, role, err
}

// review holds an open stream to each new policy.
func (g *Guard) review(ctx context.Context, policy *era, claimed claim, revoke context.CancelCauseFunc) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-policy.ctx.Done():
		}
		policy = g.current.Load()
		if _, _, err := g.identify(ctx, policy, claimed); err != nil {
			revoke(err)
		}
	}
}

func (g *Guard) conclude(c *call, err error) {
	code := status.Code(err)
	c.record.Outcome = code.String()
	if code == codes.Unauthenticated || code == codes.PermissionDenied {
		g.Refused.Add(1)
		c.record.Detail = status.Convert(err).Message()
		g.audit.Refusal(c.record)
	} else if c.writes {
		g.audit.Write(c.record)
	}
}
