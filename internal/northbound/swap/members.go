package swap

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// pause is the time between two looks at a network that is being waited for.
const pause = 250 * time.Millisecond

// run is one swap.
type run struct {
	Options
	network  Network
	operator string
	members  []*member
}

// member is a node, as last heard of.
type member struct {
	name string
	Report
	// commanded says that the node has taken an order of this run.
	commanded bool
	// returned is when it will have returned by itself, if it hears no more.
	returned time.Time
	// lost is why its last call failed. It is left out of further calls.
	lost error
}

// each calls every member that is not lost, and returns the first failure.
func (r *run) each(ctx context.Context, call func(context.Context, *member, Node) error) error {
	failures := r.network.Each(func(index int, node Node) error {
		if r.members[index].lost != nil {
			return nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.Lease/3)
		defer cancel()
		return call(ctx, r.members[index], node)
	})
	var failed []*member
	for index, err := range failures {
		if err != nil {
			r.members[index].lost = err
			failed = append(failed, r.members[index])
		}
	}
	return blame(failed)
}

// blame names the lost members, with the cause for the first.
func blame(lost []*member) error {
	if len(lost) == 0 {
		return nil
	}
	err := fmt.Errorf("node %s: %w", lost[0].name, lost[0].lost)
	if len(lost) > 1 {
		return fmt.Errorf("%w (also failing: %s)", err, list(lost[1:], func(m *member) string { return m.name }))
	}
	return err
}

func (r *run) read(ctx context.Context) error {
	err := r.each(ctx, func(ctx context.Context, m *member, node Node) error {
		report, err := node.Read(ctx)
		if err == nil {
			m.Report = report
		}
		return err
	})
	if slices.ContainsFunc(r.members, func(m *member) bool { return m.commanded && m.Operator != "" && m.Operator != r.operator }) {
		return ErrTakenOver
	}
	return err
}

// order renews every lease, and flips the steering of some vertices.
func (r *run) order(ctx context.Context, p *plan, flipped []vertex) error {
	orders := map[*member]Order{}
	var ids []uint32
	for _, m := range r.members {
		ids = append(ids, m.ID)
	}
	for _, m := range r.members {
		orders[m] = Order{Operator: r.operator, Standby: p.standby, Nodes: ids, Steered: map[Destination]int{}, Lease: r.Lease, Step: r.Step}
		for to := range m.Steered {
			orders[m].Steered[to] = p.returnStep(vertex{m, to})
		}
	}
	for _, v := range flipped {
		if v.at.Steered[v.to] {
			delete(orders[v.at].Steered, v.to)
		} else {
			orders[v.at].Steered[v.to] = p.returnStep(v)
		}
	}
	// The last third of the lease allows for an order that is slow to arrive.
	returned := r.network.Now().Add(r.Lease + r.Lease/3 + time.Duration(p.depth+1)*r.Step)
	return r.each(ctx, func(ctx context.Context, m *member, node Node) error {
		// An order that fails may yet have been carried out.
		m.returned = returned
		for to := range orders[m].Steered {
			m.Steered[to] = true
		}
		err := node.Order(ctx, orders[m])
		if err == nil {
			m.commanded, m.Operator = true, r.operator
		}
		return err
	})
}

func (r *run) oldProtocols() string {
	return list(r.members, func(m *member) string { return m.Active })
}

// list joins the first few distinct words for some items.
func list[T any](items []T, word func(T) string) string {
	const most = 8
	var words []string
	for _, item := range items {
		if w := word(item); !slices.Contains(words, w) {
			words = append(words, w)
		}
	}
	if len(words) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(words[:most], ", "), len(words)-most)
	}
	return strings.Join(words, ", ")
}
