// Command weft-feed is a plugin that gives the core a table as the BGP bridge
// would, but with no BGP to wait for.
package main

import (
	"encoding/json"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

const batchSize = 4096

func main() {
	plugin.Serve(sdk.Plugin{
		Info: sdk.Info{Name: "feed", Version: "1", Actions: []sdk.ActionInfo{{Name: "load"}}},
		New:  func() sdk.Protocol { return &feed{} },
	})
}

type feed struct {
	wake     func()
	prefixes []netip.Prefix
	hop      sdk.NextHop
}

func (f *feed) Attach(wake func()) { f.wake = wake }
func (f *feed) Report(sdk.Report)  {}

func (f *feed) Handle(_ time.Duration, event sdk.Event, out *sdk.Effects) {
	switch event := event.(type) {
	case sdk.Start:
		out.Add(sdk.WatchDomain{})
		out.Add(sdk.Synchronized{})
	case sdk.InterfaceUp:
		f.hop.Interface = event.Index
	case sdk.Action:
		result := sdk.ActionResult{ID: event.ID}
		if err := f.read(event.Input); err != nil {
			result.Error = err.Error()
		}
		out.Add(result)
	case sdk.Wake:
		batch := f.prefixes[:min(batchSize, len(f.prefixes))]
		f.prefixes = f.prefixes[len(batch):]
		out.Add(sdk.SetRoutes{Prefixes: batch, NextHops: []sdk.NextHop{f.hop}, Preference: 170})
	}
	if len(f.prefixes) > 0 {
		f.wake()
	}
}

func (f *feed) read(input []byte) error {
	var request struct {
		File    string
		Gateway netip.Addr
	}
	if err := json.Unmarshal(input, &request); err != nil {
		return err
	}
	list, err := os.ReadFile(request.File)
	f.hop.Addr = request.Gateway
	for text := range strings.FieldsSeq(string(list)) {
		f.prefixes = append(f.prefixes, netip.MustParsePrefix(text))
	}
	return err
}
