package catalog_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/yang"
)

// These targets give every protocol of the catalog each kind of bytes that it reads.

const wholeLife = math.MaxInt

// FuzzPackets alters one packet of a node's life, and lets the rest follow.
func FuzzPackets(f *testing.F) {
	all := specimens(f)
	for name, s := range all {
		lengths := map[int]bool{}
		for i, step := range s.life {
			if packet, ok := step.Event.(sdk.Packet); ok && !lengths[len(packet.Payload)] {
				lengths[len(packet.Payload)] = true
				f.Add(name, uint16(i), packet.Payload)
			}
		}
	}
	f.Fuzz(func(t *testing.T, name string, at uint16, payload []byte) {
		s := all[name]
		if s == nil || int(at) >= len(s.life) {
			return
		}
		packet, ok := s.life[at].Event.(sdk.Packet)
		if !ok {
			return
		}
		packet.Payload = payload
		altered := *s
		altered.life = slices.Clone(s.life)
		altered.life[at].Event = packet
		altered.relive(t, wholeLife, nil).survive()
	})
}

func FuzzSavedState(f *testing.F) {
	all := specimens(f)
	for name, s := range all {
		f.Add(name, []byte("{}"))
		for _, step := range s.life {
			for _, effect := range step.Effects {
				if save, ok := effect.(sdk.Save); ok {
					f.Add(name, save.Data)
				}
			}
		}
	}
	f.Fuzz(func(t *testing.T, name string, saved []byte) {
		if s := all[name]; s != nil {
			s.relive(t, wholeLife, func(start *sdk.Start) { start.Saved, start.Restarted = saved, true }).survive()
		}
	})
}

func FuzzActions(f *testing.F) {
	all := specimens(f)
	for name, s := range all {
		for _, action := range s.Actions {
			for _, input := range []string{
				`{}`, `{"from":1,"to":3}`, `{"address":1,"text":"x"}`, `{"node":3}`, `{"group":9}`, `{"broadcast":true,"reliable":true}`,
				`{"attribute":"meshWakeupOrder","value":6}`, `{"source":"02:00:00:00:0a:04","destination":"ff:ff:ff:ff:ff:ff"}`,
			} {
				f.Add(name+" "+action.Name, []byte(input))
			}
		}
	}
	f.Fuzz(func(t *testing.T, command string, input []byte) {
		name, action, _ := strings.Cut(command, " ")
		if s := all[name]; s != nil {
			u := s.relive(t, wholeLife, nil)
			u.handle(sdk.Action{ID: 1, Name: action, Input: input})
			u.survive()
		}
	})
}

// FuzzConfiguration begins from the least and the most that each setting allows.
func FuzzConfiguration(f *testing.F) {
	all, models := specimens(f), map[string]*schema.Schema{}
	for name, s := range all {
		model, err := schema.Load(yang.Modules(), s.Modules)
		if err != nil {
			f.Fatal(err)
		}
		models[name] = model
		for _, text := range extremes(model.Root.Child(name)) {
			f.Add(name, text)
		}
	}
	f.Fuzz(func(t *testing.T, name, text string) {
		s := all[name]
		file, err := config.ParseFile("fuzz", []byte(text))
		if s == nil || err != nil {
			return
		}
		checked, err := file.Check(models[name])
		if err != nil {
			return
		}
		document := checked.JSON("/" + name)
		if s.Validate != nil && s.Validate(document) != nil {
			return
		}
		s.relive(t, wholeLife, func(start *sdk.Start) { start.Config = document }).survive()
		u := s.relive(t, wholeLife, nil)
		u.handle(sdk.Configure{Config: document})
		u.survive()
	})
}

// extremes returns YAML documents that each set one leaf below a node.
func extremes(node *schema.Node) (documents []string) {
	var values []string
	switch {
	case !node.Config || node.Kind == schema.List:
	case !node.IsLeaf():
		for _, child := range node.Children {
			for _, document := range extremes(child) {
				values = append(values, "{"+document+"}")
			}
		}
	case node.Type.Base == schema.Bool:
		values = []string{"true", "false"}
	case node.Type.Base == schema.Enumeration:
		values = node.Type.Names
	default:
		values = node.Type.Bounds()
	}
	for _, value := range values {
		documents = append(documents, fmt.Sprintf("%s: %s", node.Name, value))
	}
	return documents
}
