package gnmi

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	pb "github.com/openconfig/gnmi/proto/gnmi"

	"github.com/weftnos/weft/internal/core/schema"
)

const defaultOrigin = "openconfig"

// join puts a prefix before a path (2.4.1), and returns their origin as given.
func join(model *schema.Schema, prefix, path *pb.Path) (elems []schema.Elem, origin string, err error) {
	if prefix.GetOrigin() != "" && path.GetOrigin() != "" {
		return nil, "", invalid("the origin is given in both the prefix and the path")
	}
	origin = cmp.Or(prefix.GetOrigin(), path.GetOrigin())
	// There is one tree. Collectors name it by the module that they expect.
	if _, isModule := model.Module(origin); !isModule && origin != "" && origin != defaultOrigin && !strings.HasPrefix(origin, "openconfig-") {
		cause := fmt.Sprintf("origin %.80q is not served: expected %s or a module's name", origin, defaultOrigin)
		return nil, "", &schema.Error{Unknown: true, Cause: cause}
	}
	if len(prefix.GetElem())+len(path.GetElem()) > schema.MaxDepth {
		return nil, "", invalid("the path is deeper than the limit of %d elements", schema.MaxDepth)
	}
	for _, part := range []*pb.Path{prefix, path} {
		more, err := elemsOf(part)
		if err != nil {
			return nil, "", err
		}
		elems = append(elems, more...)
	}
	return elems, origin, nil
}

func elemsOf(path *pb.Path) ([]schema.Elem, error) {
	if legacy := path.GetElement(); len(path.GetElem()) == 0 { //nolint:staticcheck // Old clients send only this.
		return schema.ParsePath(strings.Join(legacy, "/"))
	}
	elems := make([]schema.Elem, len(path.Elem))
	for i, elem := range path.Elem {
		if elem.GetName() == "" || strings.ContainsAny(elem.Name, "/[]") {
			return nil, invalid("%.80q is not the name of a path element", elem.GetName())
		}
		elems[i] = schema.Elem{Name: elem.Name, Keys: elem.Key}
	}
	return elems, nil
}

func wildName(elem schema.Elem) bool { return elem.Name == "*" || elem.Name == "..." }

func hasWildcard(elems []schema.Elem) bool {
	for _, elem := range elems {
		for _, key := range elem.Keys {
			if key == "*" {
				return true
			}
		}
	}
	return slices.ContainsFunc(elems, wildName)
}

func pathElems(path schema.Path) []*pb.PathElem {
	elems, backing := make([]*pb.PathElem, len(path)), make([]pb.PathElem, len(path))
	for i, step := range path {
		elems[i] = &backing[i]
		elems[i].Name = step.Node.Name
		if len(step.Keys) > 0 {
			elems[i].Key = make(map[string]string, len(step.Keys))
		}
		for k, key := range step.Keys {
			elems[i].Key[step.Node.Keys[k].Name] = key
		}
	}
	return elems
}

// namesPath returns the path for names separated by slashes.
func namesPath(names string) *pb.Path {
	path := &pb.Path{}
	for name := range strings.SplitSeq(names, "/") {
		path.Elem = append(path.Elem, &pb.PathElem{Name: name})
	}
	return path
}
