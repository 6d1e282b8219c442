package mobility

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/testenv"
)

var field = RandomWaypoint{Width: 600, Height: 300, MinSpeed: 5, MaxSpeed: 10, Pause: 2 * time.Second}

func TestRandomWaypointKeepsToItsAreaAndSpeeds(t *testing.T) {
	for _, path := range field.Paths(5, 1) {
		last, travelled, pauses := path.At(0), 0.0, 0
		for now := time.Second; now <= 1000*time.Second; now += time.Second {
			here := path.At(now)
			step := here.Distance(last)
			if step > field.MaxSpeed+1e-6 || here.X < 0 || here.X > field.Width || here.Y < 0 || here.Y > field.Height {
				t.Fatalf("at %v the node went from %v to %v", now, last, here)
			}
			if step == 0 {
				pauses++
			}
			last, travelled = here, travelled+step
		}
		if travelled < 5000 || pauses == 0 {
			t.Errorf("the node went %.0f m and paused for %d s", travelled, pauses)
		}
	}
}

func TestPathsDependOnTheSeedAndNotOnWhenTheyAreAsked(t *testing.T) {
	model := Group{RandomWaypoint: field, Size: 3, Radius: 40}
	often := model.Paths(6, 7)[4]
	for now := range time.Duration(500) {
		often.At(now * time.Second)
	}
	const end = 500 * time.Second
	if a, b := often.At(end), model.Paths(6, 7)[4].At(end); a != b || a == model.Paths(6, 8)[4].At(end) {
		t.Errorf("seed 7 gives %v and %v, which must be equal and differ from seed 8", a, b)
	}
}

func TestGroupsStayTogetherAndApartFromOthers(t *testing.T) {
	paths := Group{RandomWaypoint: field, Size: 3, Radius: 40}.Paths(4, 1)
	farthest := 0.0
	for now := time.Duration(0); now < 500*time.Second; now += time.Second {
		if apart := paths[0].At(now).Distance(paths[2].At(now)); apart > 80 {
			t.Fatalf("at %v members are %.0f m apart", now, apart)
		}
		farthest = max(farthest, paths[0].At(now).Distance(paths[3].At(now)))
	}
	if farthest < 200 {
		t.Errorf("two groups were never more than %.0f m apart", farthest)
	}
}

const ns2Sample = `# A new order replaces the one in hand, and lines need not be sorted.
$node_(0) set X_ 0.0
$node_(0) set Y_ 5.5
$node_(0) set Z_ 0.0
$god_ set-dist 0 1 1
$ns_ at 15.0 "$node_(0) setdest 50.0 105.5 20.0" ;# turn
$ns_ at 10.0 "$node_(0) setdest 100.0 5.5 10.0"
$ns_ at 30.0 "$node_(0) switch OFF"
$ns_ at 40.0 "$node_(0) set X_ 7"
`

func mustParse(t *testing.T, text string) Trace {
	t.Helper()
	trace, err := Parse("trace", text)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestBothFormatsDescribeTheSameMovement(t *testing.T) {
	for _, text := range []string{ns2Sample, "10 0 5.5 15 50 5.5 20 50 105.5 40 50 105.5 40 7 105.5\n"} {
		track := mustParse(t, text)[0]
		for seconds, want := range map[time.Duration]Point{5: {0, 5.5}, 12: {20, 5.5}, 16: {50, 25.5}, 39: {50, 105.5}, 41: {7, 105.5}} {
			if got := track.At(seconds * time.Second); got.Distance(want) > 1e-9 {
				t.Errorf("at %d s the node is at %v, want %v", seconds, got, want)
			}
		}
	}
	if got := mustParse(t, ns2Sample)[0].Switches; !reflect.DeepEqual(got, []Switch{{Time: 30 * time.Second}}) {
		t.Errorf("the switches are %v", got)
	}
}

func TestTracesAsPeopleSaveThem(t *testing.T) {
	want := mustParse(t, ns2Sample)
	for _, text := range []string{
		strings.ToUpper(ns2Sample),
		strings.ReplaceAll(ns2Sample, ".", ","),
		strings.NewReplacer("\n", " \n\n", " ", "\t").Replace(ns2Sample),
	} {
		if got := mustParse(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func TestFaultyTracesAreRefusedWithLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                    "empty",
		"0 1 2\n0 1 2 3":               ":2: 4 numbers",
		"5 1 2 4 1 2":                  ":1: time goes back",
		"0 1 NaN":                      "not a number",
		"0 1 1e300":                    "away",
		"$node_(99999999) set X_ 1":    "is not a node",
		"$node_(0) set X_ 1\nputs a b": ":2: ",
		"$node_(0) setdest 1 2 -3":     "negative",
		"$node_(3) setdest 1 2 3":      "$node_(3) has no starting place",
	} {
		if _, err := Parse("trace", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestPublicTracesLoad(t *testing.T) {
	for file, want := range map[string]struct {
		nodes int
		side  float64
	}{"waypoint-100.movements": {100, 200}, "zurich-99-vehicles.ns_movements": {99, 4700}} {
		trace, err := Load(testenv.Data(t, "mobility", file))
		if err != nil || len(trace) != want.nodes {
			t.Fatalf("%s: %d nodes, %v", file, len(trace), err)
		}
		for _, track := range trace {
			if at := track.At(trace.End() / 2); min(at.X, at.Y) < 0 || max(at.X, at.Y) > want.side {
				t.Errorf("%s: a node is at %v", file, at)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(ns2Sample)
	f.Add("0 1 2 3 4 5\n")
	f.Fuzz(func(t *testing.T, text string) {
		trace, _ := Parse("trace", text)
		for _, track := range trace {
			if at := track.At(trace.End() / 2); !(at.Distance(Point{}) <= 2*maxCoordinate) {
				t.Errorf("a node is at %v", at)
			}
		}
	})
}
