//go:build linux

package server_test

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/client"
)

func TestActionsRunUnderTheRoles(t *testing.T) {
	n := startSecureNode(t, true)
	reader := n.as(certificateOf(n.authority, "reader"))
	for _, c := range []struct {
		caller      *client.Client
		name, input string
		outputs     []string
		code        codes.Code
	}{
		{caller: reader, name: "trace", input: `{"to":3}`, outputs: []string{`{"to":3}`, `"done"`}},
		{caller: reader, name: "trace", input: `[3]`, code: codes.InvalidArgument},
		{caller: reader, name: "leave", code: codes.PermissionDenied},
		{caller: n.local, name: "leave", code: codes.FailedPrecondition},
		{caller: n.local, name: "other", code: codes.NotFound},
	} {
		stream := must(actionspb.NewActionsClient(c.caller.Conn).Run(t.Context(), &actionspb.RunRequest{Plugin: "p", Name: c.name, Input: c.input}))
		var outputs []string
		response, err := stream.Recv()
		for ; err == nil; response, err = stream.Recv() {
			outputs = append(outputs, response.Output)
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if expectCode(t, c.name, err, c.code); !slices.Equal(outputs, c.outputs) {
			t.Errorf("%s gave %v", c.name, outputs)
		}
	}
	if !strings.Contains(n.file("audit.log"), `"detail":"p leave"`) {
		t.Errorf("the action was not audited:\n%s", n.file("audit.log"))
	}
}

func TestApplyHistoryAndRollback(t *testing.T) {
	n := startNode(t)
	service := actionspb.NewActionsClient(n.local.Conn)
	apply := func(text string, merge bool, options *actionspb.CommitOptions) (*actionspb.CommitResponse, error) {
		return service.Apply(t.Context(), &actionspb.ApplyRequest{Name: "new.yaml", Content: []byte(text), Merge: merge, Options: options})
	}
	must(apply("device: {config: {mtu: 100}}", false, nil))
	if _, err := apply("device:\n config: {mtu: 1}", false, nil); !strings.Contains(err.Error(), "InvalidArgument desc = new.yaml:2:") {
		t.Errorf("a wrong file: %v", err)
	}
	if dry := must(apply("device: {config: {name: a}}", false, &actionspb.CommitOptions{DryRun: true})); dry.Number != 0 || len(dry.Changes) != 2 {
		t.Errorf("a dry run: %v", dry)
	}
	if merged := must(apply("device: {config: {name: a}}", true, nil)); merged.Number != 2 || len(merged.Changes) != 1 {
		t.Errorf("a merge: %v", merged)
	}
	must(service.Rollback(t.Context(), &actionspb.RollbackRequest{Options: &actionspb.CommitOptions{ConfirmId: "x"}}))
	history := must(service.History(t.Context(), &actionspb.HistoryRequest{}))
	if len(history.Commits) != 3 || history.PendingId != "x" || history.Commits[0].Comment != "rollback to commit 1" {
		t.Errorf("the history: %v", history)
	}
	if changes := must(service.Diff(t.Context(), &actionspb.DiffRequest{})).Changes; len(changes) != 1 || changes[0].Old != `"a"` {
		t.Errorf("the last commit changed %v", changes)
	}
	_, err := service.Diff(t.Context(), &actionspb.DiffRequest{From: new(uint64(9))})
	expectCode(t, "an unknown commit", err, codes.NotFound)
}
