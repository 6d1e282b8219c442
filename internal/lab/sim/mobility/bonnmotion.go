package mobility

import "fmt"

// bonnMotion reads a line for each node, of "time x y" repeated.
type bonnMotion struct{ trace Trace }

func (b *bonnMotion) read(words []string) error {
	numbers, err := parseNumbers(words)
	if err != nil {
		return err
	}
	if len(numbers)%3 != 0 {
		return fmt.Errorf("%d numbers do not make waypoints of time, x and y", len(numbers))
	}
	if len(b.trace) == MaxNodes {
		return fmt.Errorf("more than %d nodes", MaxNodes)
	}
	var track Track
	for i := 0; i < len(numbers); i += 3 {
		var next Waypoint
		if next.Time, err = toTime(numbers[i]); err != nil {
			return err
		}
		if i > 0 && numbers[i] < numbers[i-3] {
			return fmt.Errorf("time goes back from %g to %g: waypoints must be time, x and y, with no height", numbers[i-3], numbers[i])
		}
		if next.Point, err = toPoint(numbers[i+1], numbers[i+2]); err != nil {
			return err
		}
		track.Waypoints = append(track.Waypoints, next)
	}
	b.trace = append(b.trace, track)
	return nil
}

func (b *bonnMotion) finish() (Trace, error) { return b.trace, nil }
