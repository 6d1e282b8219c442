package gnmi

import (
	"slices"
	"sync"
	"time"

	extpb "github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"
)

// DefaultRollback is how long a commit awaits confirmation, unless it says.
const DefaultRollback = 10 * time.Minute

// maxRoles bounds the roles of master arbitration.
const maxRoles = 64

type extensions struct {
	depth  int
	commit *extpb.Commit
	master *extpb.MasterArbitration
}

// readExtensions ignores registered extensions, which by 2.8 cannot change what
// a request means, and refuses well-known ones that it cannot honour.
func readExtensions(list []*extpb.Extension, rpc string) (extensions, error) {
	var found extensions
	for _, extension := range list {
		switch ext := extension.GetExt().(type) {
		case nil, *extpb.Extension_RegisteredExt:
		case *extpb.Extension_Depth:
			if rpc != "Get" && rpc != "Subscribe" {
				return found, invalid("the depth extension is for Get and Subscribe, not %s", rpc)
			}
			found.depth = int(ext.Depth.GetLevel())
		case *extpb.Extension_Commit:
			if rpc != "Set" || found.commit != nil {
				return found, invalid("the commit extension may be given only once, and only in Set")
			}
			found.commit = ext.Commit
		case *extpb.Extension_MasterArbitration:
			found.master = ext.MasterArbitration
		default:
			return found, status.Error(codes.Unimplemented, "the history and config-subscription extensions are not supported")
		}
	}
	return found, nil
}

// RollbackDuration checks how long a commit is to await confirmation. A missing
// duration gives [DefaultRollback].
func RollbackDuration(duration *durationpb.Duration) (time.Duration, error) {
	if duration == nil {
		return DefaultRollback, nil
	}
	if duration.AsDuration() <= 0 {
		return 0, invalid("the rollback duration must be more than zero")
	}
	return duration.AsDuration(), nil
}

// settle confirms, cancels or postpones the pending commit.
func (s *Server) settle(commit *extpb.Commit, user string) error {
	switch action := commit.GetAction().(type) {
	case *extpb.Commit_Confirm:
		return s.store.Confirm(commit.Id)
	case *extpb.Commit_Cancel:
		return s.store.Cancel(commit.Id, user)
	case *extpb.Commit_SetRollbackDuration:
		within := action.SetRollbackDuration.GetRollbackDuration().AsDuration()
		if within <= 0 {
			return invalid("the new rollback duration must be given, and more than zero")
		}
		return s.store.Postpone(commit.Id, within)
	}
	return invalid("the commit extension has no action")
}

// arbiter keeps a controller that has been replaced from writing.
type arbiter struct {
	mu      sync.Mutex
	highest map[string][]uint64
}

func (a *arbiter) admit(claim *extpb.MasterArbitration) error {
	if claim == nil {
		return nil
	}
	if claim.ElectionId == nil {
		return invalid("master arbitration needs an election id")
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	role, id := claim.GetRole().GetId(), []uint64{claim.ElectionId.High, claim.ElectionId.Low}
	switch {
	case slices.Compare(id, a.highest[role]) < 0:
		return status.Errorf(codes.PermissionDenied, "role %.80q has a master with a higher election id", role)
	case a.highest[role] == nil && len(a.highest) >= maxRoles:
		return status.Errorf(codes.ResourceExhausted, "master arbitration is limited to %d roles", maxRoles)
	case a.highest == nil:
		a.highest = map[string][]uint64{}
	}
	a.highest[role] = id
	return nil
}
