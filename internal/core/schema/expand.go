package schema

// Expand returns the paths that a pattern matches. The name "*" matches one
// level and "..." any number; a key that is "*" or left out becomes [Any]. No
// result lies below another.
func (s *Schema) Expand(pattern []Elem) ([]Path, error) {
	search := expansion{pattern: pattern, tried: map[attempt]bool{}}
	search.match(nil, s.Root, 0)
	if len(search.found) > 0 {
		return outermost(search.found), nil
	}
	if search.failure == nil {
		return nil, &Error{Unknown: true, Cause: "the wildcard path matches nothing in the schema"}
	}
	return nil, search.failure
}

type attempt struct {
	node     *Node
	position int
}

type expansion struct {
	pattern []Elem
	// tried keeps a pattern with many "..." from taking exponential time.
	tried   map[attempt]bool
	found   []Path
	failure *Error
	// searching is set once a wildcard name makes dead ends normal.
	searching bool
}

func (e *expansion) match(path Path, node *Node, position int) {
	if e.tried[attempt{node, position}] {
		return
	}
	e.tried[attempt{node, position}] = true
	if position == len(e.pattern) {
		e.found = append(e.found, path)
		return
	}
	switch elem := e.pattern[position]; elem.Name {
	case "...":
		e.searching = true
		e.match(path, node, position+1)
		for _, child := range node.Children {
			e.descend(path, child, nil, position)
		}
	case "*":
		e.searching = true
		for _, child := range node.Children {
			e.descend(path, child, elem.Keys, position+1)
		}
	default:
		if child := node.Child(elem.Name); child != nil {
			e.descend(path, child, elem.Keys, position+1)
		} else if !e.searching {
			e.failure = path.NoChild(node, elem.Name)
		}
	}
}

func (e *expansion) descend(path Path, child *Node, given map[string]string, position int) {
	keys, err := resolveKeys(path, child, given, true)
	if err != nil {
		e.failure = err
		return
	}
	e.match(path.Child(child, keys...), child, position)
}

func outermost(paths []Path) []Path {
	ends := map[*Node]Path{}
	for _, path := range paths {
		if len(path) == 0 {
			return []Path{path}
		}
		ends[path.Last()] = path
	}
	var kept []Path
	for _, path := range paths {
		covered := false
		for _, step := range path[:len(path)-1] {
			outer, ok := ends[step.Node]
			covered = covered || ok && outer.Covers(path)
		}
		if !covered {
			kept = append(kept, path)
		}
	}
	return kept
}
