package topology

import (
	"cmp"
	"fmt"
)

// readLink interprets the fields that any format may give a link.
func (b *builder) readLink(r *record) (Link, error) {
	from, err := b.endpoint(r, sourceKeys)
	if err != nil {
		return Link{}, err
	}
	to, err := b.endpoint(r, targetKeys)
	if err != nil {
		return Link{}, err
	}
	link := NewLink(from, to)
	// The Topology Zoo gives bits per second under a name of its own.
	if raw, found := r.get("linkspeedraw"); found {
		r.add("rate bps", raw.value, raw.line)
	}
	err = cmp.Or(
		readMeasure(r, costKeys, parseCost, &link.Cost),
		readMeasure(r, rateKeys, ParseRate, &link.Rate),
		readMeasure(r, delayKeys, parseDelay, &link.Delay),
		readDelivery(r, &link),
	)
	if _, given := r.get(costKeys...); given && err == nil && link.Cost == 0 {
		b.warn(r.line, "a cost of 0 is taken as none given")
	}
	return link, err
}

// maxFileCost keeps the sum of any path's costs exact.
const maxFileCost = 1e12

func parseCost(text string) (float64, error) {
	cost, err := ParseNumber(text)
	if err == nil && (cost < 0 || cost > maxFileCost) {
		err = fmt.Errorf("%q is not from 0 to %g", text, maxFileCost)
	}
	return cost, err
}

func readDelivery(r *record, link *Link) error {
	_, hasDelivery := r.measure(deliveryKeys...)
	if _, hasLoss := r.measure(lossKeys...); hasLoss && hasDelivery {
		return errorAt(r.line, "a link has both a loss and a delivery ratio: give one")
	}
	loss := 0.0
	if err := readMeasure(r, lossKeys, ParseShare, &loss); err != nil {
		return err
	}
	both := 1 - loss
	if err := readMeasure(r, deliveryKeys, ParseShare, &both); err != nil {
		return err
	}
	link.DeliveryAB, link.DeliveryBA = both, both
	return cmp.Or(
		readMeasure(r, forwardKeys, ParseShare, &link.DeliveryAB),
		readMeasure(r, backwardKeys, ParseShare, &link.DeliveryBA),
	)
}

// mergeLinks joins the two directions of each link of a directed file, and
// drops the repeats of a radio link, as two nodes either hear each other or not.
func (b *builder) mergeLinks() {
	t := b.topology
	// open holds the links that still lack their way back, by its two ends.
	open := map[[2]int][]int{}
	heard := map[[2]int]bool{}
	var merged []Link
	for i, link := range t.Links {
		ends := [2]int{link.A, link.B}
		if waiting := open[ends]; b.directed && len(waiting) > 0 {
			first := &merged[waiting[0]]
			first.Cost, first.DeliveryBA = max(first.Cost, link.Cost), link.DeliveryAB
			open[ends] = waiting[1:]
			continue
		}
		if t.Medium == Radio && heard[ends] {
			b.warn(b.linkLines[i], "a repeated radio link was left out")
			continue
		}
		back := [2]int{link.B, link.A}
		heard[ends], heard[back] = true, true
		open[back] = append(open[back], len(merged))
		merged = append(merged, link)
	}
	t.Links = merged
}
