package paths

// tree returns the lightest path from source to every node (Dijkstra).
func (g graph) tree(source int) []leg {
	legs := make([]leg, len(g))
	pending := frontier{{to: source}}
	for len(pending) > 0 {
		at := pending.pop()
		if at.weight != legs[at.to].weight {
			continue
		}
		for _, a := range g[at.to] {
			if a.to != source && legs[a.to].improve(legs[at.to].then(a.leg())) {
				pending.push(arc{to: a.to, weight: legs[a.to].weight})
			}
		}
	}
	return legs
}

// forest computes a graph's trees as they are asked for, and keeps them.
type forest struct {
	graph
	trees [][]leg
}

func newForest(g graph) forest { return forest{graph: g, trees: make([][]leg, len(g))} }

func (f forest) from(source int) []leg {
	if f.trees[source] == nil {
		f.trees[source] = f.tree(source)
	}
	return f.trees[source]
}

// frontier is a binary heap of nodes by distance. container/heap would
// allocate for each of the million pushes that a large domain takes.
type frontier []arc

func (f *frontier) push(item arc) {
	heap := append(*f, item)
	for i := len(heap) - 1; i > 0 && heap[i].less(heap[(i-1)/2].weight); i = (i - 1) / 2 {
		heap[i], heap[(i-1)/2] = heap[(i-1)/2], heap[i]
	}
	*f = heap
}

func (f *frontier) pop() arc {
	heap := *f
	top, last := heap[0], len(heap)-1
	heap[0] = heap[last]
	heap = heap[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && heap[child+1].less(heap[child].weight) {
			child++
		}
		if !heap[child].less(heap[i].weight) {
			break
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
	*f = heap
	return top
}
