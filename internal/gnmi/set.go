package gnmi

import (
	"context"
	"slices"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Set implements 3.4, as one transaction.
func (s *Server) Set(ctx context.Context, request *pb.SetRequest) (*pb.SetResponse, error) {
	ext, err := readExtensions(request.GetExtension(), "Set")
	if err == nil {
		err = s.masters.admit(ext.master)
	}
	if err != nil {
		return nil, err
	}
	results := resultsOf(request)
	if err := s.set(request, ext, UserOf(ctx), len(results)); err != nil {
		return nil, WriteStatus(err)
	}
	return &pb.SetResponse{Prefix: request.Prefix, Response: results, Timestamp: time.Now().UnixNano()}, nil
}

func (s *Server) set(request *pb.SetRequest, ext extensions, user string, operations int) (err error) {
	change := config.Request{User: user}
	switch commit := ext.commit; {
	case len(request.UnionReplace) > 0 && operations > len(request.UnionReplace):
		return invalid("union_replace cannot be combined with delete, replace or update")
	case commit == nil && operations == 0:
		return nil
	case commit == nil:
	case commit.Id == "":
		return invalid("the commit extension needs an id")
	case commit.GetCommit() != nil:
		change.ConfirmID = commit.Id
		if change.ConfirmWithin, err = RollbackDuration(commit.GetCommit().RollbackDuration); err != nil {
			return err
		}
	case operations > 0:
		return invalid("a Set that confirms, cancels or postpones a commit can change nothing else")
	default:
		return s.settle(commit, user)
	}
	_, err = s.store.Change(change, func(merger data.Merger) error { return setter{merger, request.Prefix}.apply(request) })
	return err
}

func resultsOf(request *pb.SetRequest) []*pb.UpdateResult {
	var results []*pb.UpdateResult
	for _, path := range request.GetDelete() {
		results = append(results, &pb.UpdateResult{Path: path, Op: pb.UpdateResult_DELETE})
	}
	add := func(op pb.UpdateResult_Operation, updates []*pb.Update) {
		for _, update := range updates {
			results = append(results, &pb.UpdateResult{Path: update.GetPath(), Op: op})
		}
	}
	add(pb.UpdateResult_REPLACE, request.GetReplace())
	add(pb.UpdateResult_UPDATE, request.GetUpdate())
	add(pb.UpdateResult_UNION_REPLACE, request.GetUnionReplace())
	return results
}

// setter applies a request's operations to a candidate configuration.
type setter struct {
	data.Merger
	prefix *pb.Path
}

// write is an update whose path and value have been parsed.
type write struct {
	path  schema.Path
	value any
}

func (s setter) apply(request *pb.SetRequest) error {
	for _, path := range request.Delete {
		if err := s.delete(path); err != nil {
			return err
		}
	}
	for i, update := range slices.Concat(request.Replace, request.Update) {
		replacing := i < len(request.Replace)
		w, err := s.parse(update, replacing)
		if err != nil {
			return err
		}
		if replacing {
			s.Clear(w.path)
		}
		if err := w.into(s.Merger); err != nil {
			return err
		}
	}
	return s.unionReplace(request.UnionReplace)
}

func (s setter) elems(path *pb.Path) ([]schema.Elem, error) {
	elems, origin, err := join(s.Schema(), s.prefix, path)
	// 2.7.3: a module's name stands for the whole tree only by courtesy.
	if err == nil && origin != "" && origin != defaultOrigin && (len(elems) == 0 || wildName(elems[0])) {
		return nil, invalid("a write at the root would reach beyond origin %s: name a top-level node, or use origin %s", origin, defaultOrigin)
	}
	return elems, err
}

func (s setter) delete(path *pb.Path) error {
	elems, err := s.elems(path)
	if err != nil {
		return err
	}
	patterns, err := s.Schema().Expand(elems)
	for _, pattern := range patterns {
		if len(pattern) > 0 && !pattern.Last().Config && !slices.ContainsFunc(elems, wildName) {
			return pattern.Errorf("is operational state, which cannot be deleted")
		}
		s.Delete(pattern)
	}
	return err
}

func (s setter) parse(update *pb.Update, replacing bool) (w write, err error) {
	elems, err := s.elems(update.GetPath())
	if err != nil {
		return w, err
	}
	if hasWildcard(elems) {
		return w, invalid("only a delete may have wildcards")
	}
	if w.path, err = s.Schema().Resolve(elems); err != nil {
		return w, err
	}
	if err := data.Writable(w.path); err != nil {
		return w, err
	}
	if w.value, err = decode(w.path, update.GetVal()); err != nil {
		return w, err
	}
	document, isJSON := w.value.(data.Document)
	isEntry := len(w.path) > 0 && w.path.Last().Kind == schema.List && !w.path.Wild()
	if replacing && isEntry && isJSON && len(document.Items) == 0 {
		return w, w.path.Errorf("a list entry cannot be replaced with nothing: delete it instead")
	}
	return w, nil
}

func (w write) into(merger data.Merger) error {
	if document, isJSON := w.value.(data.Document); isJSON {
		return merger.Merge(w.path, document)
	}
	return merger.SetValue(w.path, w.value)
}

// unionReplace clears every path before it writes any, so that one may lie
// within another. They must agree wherever two of them give a leaf.
func (s setter) unionReplace(updates []*pb.Update) error {
	var writes []write
	given := map[string]any{}
	for _, update := range updates {
		w, err := s.parse(update, true)
		alone := data.Merger{Edit: data.NewEdit(s.Schema(), nil)}
		if err == nil {
			err = w.into(alone)
		}
		data.Walk(nil, s.Schema().Root, alone.Root(), func(path schema.Path, value any) {
			if other, ok := given[path.String()]; ok && err == nil && !schema.Equal(other, value) {
				err = path.Errorf("is given two different values")
			}
			given[path.String()] = value
		})
		if err != nil {
			return err
		}
		s.Clear(w.path)
		writes = append(writes, w)
	}
	for _, w := range writes {
		if err := w.into(s.Merger); err != nil {
			return err
		}
	}
	return nil
}
