//go:build linux

package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/testenv"
)

const hostnameLeaf = "/system/config/hostname"

// generationSet writes one number to three subtrees, one of them large.
func generationSet(t *testing.T, generation int) *gnmi.SetRequest {
	request := &gnmi.SetRequest{}
	for path, value := range map[string]any{
		hostnameLeaf:                         strconv.Itoa(generation),
		"/routing/config/grace-time":         1 + generation%3000,
		"/management/metrics/config/exclude": generationList(generation),
	} {
		update, err := client.Update(path, value)
		labtest.Check(t, err)
		request.Update = append(request.Update, update)
	}
	return request
}

func generationList(generation int) []string {
	items := make([]string, 500)
	for i := range items {
		items[i] = fmt.Sprintf("/%d/%d", generation, i)
	}
	return items
}

func TestKillsDuringSetsLeaveAWholeConfiguration(t *testing.T) {
	t.Parallel()
	const kills = 200
	// With no plugin beside it to launch, weftd restarts in a fraction of the time.
	alone := filepath.Join(labtest.TempDir(t), "weftd")
	labtest.Run(t, labtest.Command(t, "cp", labtest.Bin(t, "weftd"), alone)).Must(t)
	node := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Protocol: "dsdv", Daemon: alone}).Node("1")
	node.Args = slices.Delete(node.Args, slices.Index(node.Args, "--protocol"), slices.Index(node.Args, "--protocol")+2)
	node.StartDaemon()
	random, acknowledged, unacknowledged := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range kills {
		started := time.Now()
		labtest.Check(t, node.Client().Commit(labtest.Context(t), generationSet(t, acknowledged+1)))
		acknowledged++
		// The kill falls anywhere within about two further Sets.
		delay := time.Duration(random.Float64() * 2 * float64(min(time.Since(started), 10*time.Millisecond)))
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan struct{})
		go func() {
			defer close(done)
			for node.Client().Commit(ctx, generationSet(t, acknowledged+1)) == nil {
				acknowledged++
			}
		}()
		time.Sleep(delay)
		node.KillDaemon()
		cancel()
		<-done
		node.StartDaemon()
		node.Client().Conn.ResetConnectBackoff()

		found, _ := strconv.Atoi(node.Get(hostnameLeaf))
		var list []string
		labtest.Check(t, node.Client().GetInto(labtest.Context(t), "/management/metrics/config/exclude", &list))
		whole := slices.Equal(list, generationList(found)) && node.Get("/routing/config/grace-time") == strconv.Itoa(1+found%3000)
		if !whole || found != acknowledged && found != acknowledged+1 {
			t.Fatalf("generation %d was acknowledged; found %d, whole: %t", acknowledged, found, whole)
		}
		unacknowledged, acknowledged = unacknowledged+found-acknowledged, found
	}
	t.Logf("%d Sets; %d kills left the new configuration, and %d the old", acknowledged, unacknowledged, kills-unacknowledged)
}

func TestUnconfirmedCommitRollsBackAcrossAKill(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"}).Node("1")
	node.Set(hostnameLeaf, "before")
	request := generationSet(t, 1)
	request.Extension = []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Commit{Commit: &gnmi_ext.Commit{
		Id: "x", Action: &gnmi_ext.Commit_Commit{Commit: &gnmi_ext.CommitRequest{RollbackDuration: durationpb.New(2 * time.Second)}},
	}}}}
	labtest.Check(t, node.Client().Commit(labtest.Context(t), request))
	node.KillDaemon()
	node.StartDaemon()
	node.AwaitLeaf(hostnameLeaf, "before")
}

func TestFullDiskFailsTheSetAndKeepsTheConfiguration(t *testing.T) {
	t.Parallel()
	testenv.Root(t)
	// A node sees only what was mounted before it was made.
	disk := labtest.TempDir(t)
	labtest.Check(t, syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=1m"))
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	node := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Protocol: "dsdv"}).Node("1")
	node.Args = append(node.Args, "--state-dir", disk)
	node.StartDaemon()
	node.Set(hostnameLeaf, "before")
	filler := filepath.Join(disk, "filler")
	if os.WriteFile(filler, make([]byte, 2<<20), 0o600) == nil {
		t.Fatal("the disk did not fill")
	}
	// The change is larger than any page that the daemon might free meanwhile.
	large := map[string]any{"system": map[string]any{"config": map[string]any{"hostname": "after"}},
		"management": map[string]any{"metrics": map[string]any{"config": map[string]any{"exclude": strings.Repeat("x", 1<<18)}}}}
	if err := node.Client().Set(labtest.Context(t), "/", large); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("the Set gave %v", err)
	}
	node.RestartDaemon()
	if got := node.Get(hostnameLeaf); got != "before" {
		t.Errorf("the hostname is %q", got)
	}
	labtest.Check(t, os.Remove(filler))
	node.Set("/", large)
}
