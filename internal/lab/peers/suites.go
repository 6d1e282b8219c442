//go:build linux

package peers

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// BIRD is the text of a bird.conf. Its commands are those of birdc.
type BIRD string

func (BIRD) programs() []string { return []string{"bird", "birdc"} }

func (config BIRD) start(p *Peer) error {
	command := exec.Command("bird", "-f", "-c", p.path("bird.conf"), "-s", p.path("bird.sock"))
	return p.launch(command, "bird", string(config), "bird.sock")
}

func (BIRD) ask(p *Peer, command string) (string, error) {
	return output("birdc", "-s", p.path("bird.sock"), command)
}

// Babeld is the text of a babeld.conf. Its commands, such as "dump", are those
// of its local socket.
type Babeld string

func (Babeld) programs() []string { return []string{"babeld"} }

func (config Babeld) start(p *Peer) error {
	command := exec.Command("babeld", "-c", p.path("babeld.conf"), "-I", p.path("babeld.pid"),
		"-S", p.path("babeld.state"), "-G", p.path("babeld.sock"))
	return p.launch(command, "babeld", string(config), "babeld.sock")
}

func (Babeld) ask(p *Peer, command string) (string, error) {
	conn, err := net.Dial("unix", p.path("babeld.sock"))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(labtest.Patience))
	if _, err := fmt.Fprintf(conn, "%s\nquit\n", command); err != nil {
		return "", err
	}
	answer, err := io.ReadAll(conn)
	return string(answer), err
}

// FRR holds the configuration of each daemon to run, by a name such as "bgpd".
// zebra runs in any case. Its commands are those of vtysh.
type FRR map[string]string

const (
	frrDir = "/usr/lib/frr"
	// frrGroup must be among a daemon's groups.
	frrGroup = "frrvty"
)

// daemons puts zebra first: one that misses it waits a second to try again.
func (configs FRR) daemons() []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(configs)), func(name string) bool { return name == "zebra" })
	return append([]string{"zebra"}, others...)
}

func (configs FRR) programs() []string {
	var programs []string
	for _, name := range configs.daemons() {
		programs = append(programs, filepath.Join(frrDir, name))
	}
	return append(programs, "vtysh")
}

func (configs FRR) start(p *Peer) error {
	group, err := user.LookupGroup(frrGroup)
	if err != nil {
		return err
	}
	gid, err := strconv.ParseUint(group.Gid, 10, 32)
	if err != nil {
		return err
	}
	for _, name := range configs.daemons() {
		command := exec.Command(filepath.Join(frrDir, name), "-u", "root", "-g", frrGroup, "-P", "0",
			"-f", p.path(name+".conf"), "-i", p.path(name+".pid"), "-z", p.path("zserv.api"),
			"--vty_socket", p.dir, "--log", "stdout", "--log-level", "warnings")
		switch name {
		case "zebra":
			command.Args = append(command.Args, "-s", "90000000") // The netlink buffer that Debian gives it.
		case "bfdd":
			command.Args = append(command.Args, "--bfdctl", p.path("bfdd.sock"))
		}
		// A daemon that changed its group itself would no longer die with the lab.
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Gid: uint32(gid)}}
		if err := p.launch(command, name, configs[name], name+".vty"); err != nil {
			return err
		}
	}
	return nil
}

func (FRR) ask(p *Peer, command string) (string, error) {
	args := []string{"--vty_socket", p.dir}
	for line := range strings.Lines(command) {
		args = append(args, "-c", strings.TrimSpace(line))
	}
	return output("vtysh", args...)
}

func output(program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), labtest.Patience)
	defer cancel()
	text, err := exec.CommandContext(ctx, program, args...).CombinedOutput()
	return string(text), err
}
