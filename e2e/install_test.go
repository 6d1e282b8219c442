//go:build linux

package e2e

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// shell runs a script from the root of the checkout, for as long as the test lasts.
func shell(t *testing.T, script string, environment ...string) {
	command := exec.CommandContext(t.Context(), "sh", "-ec", script)
	command.Dir, command.Env = "..", append(os.Environ(), environment...)
	labtest.Run(t, command).Must(t)
}

// useInstallation tries the programs under a prefix, away from the checkout.
func (o *operator) useInstallation(prefix string) {
	t := o.t
	o.bin = filepath.Join(prefix, "bin/weft")
	wantLines(t, o.weft("--version").Must(t), `weft version \S+`)
	wantLines(t, o.weft("sim", "ring:4", "--protocol", "wpan", "--json").Must(t), `.*"reachable": ?12,.*`)
	wantLines(t, o.weft("lab", "up", "line:3", "--protocol", "ptdn", "--wait", "80s").Must(t), `Lab "default" is up. Traffic passed .*`)
	o.status()
	wantLines(t, o.weft("lab", "exec", "1", o.bin, "doctor").Must(t), `.*plugin ptdn.*`+prefix+`/lib/weft/weft-ptdn.*`)
	o.weft("lab", "down").Must(t)
	for _, file := range []string{"man/man1/weft.1.gz", "man/man8/weftd.8.gz", "bash-completion/completions/weft", "doc/weft/README.md"} {
		if info, err := os.Stat(filepath.Join(prefix, "share", file)); err != nil || info.Size() < 200 {
			t.Errorf("%s is missing or empty: %v", file, err)
		}
	}
	daemon, err := elf.Open(filepath.Join(prefix, "bin/weftd"))
	labtest.Check(t, err)
	defer daemon.Close()
	if daemon.Section(".interp") != nil {
		t.Error("weftd is not static")
	}
}

func TestInstalledFromTheDeb(t *testing.T) {
	testenv.Program(t, "dpkg-deb")
	o, root := newOperator(t, 0), labtest.TempDir(t)
	shell(t, `
		sh packaging/package.sh "$WEFT_BIN" $ARCH v1.2.3 "$ROOT/dist"
		tar -tf "$ROOT"/dist/weft_1.2.3_linux_$ARCH.tar.gz lib/weft/weft-dsdv
		mkdir -p "$ROOT/var/lib/dpkg"
		dpkg --root "$ROOT" --log /dev/null --force-script-chrootless --install "$ROOT"/dist/weft_1.2.3_$ARCH.deb
		"$ROOT/usr/bin/weft" check "$ROOT/etc/weft/weftd.yaml"`,
		"ROOT="+root, "ARCH="+runtime.GOARCH, "WEFT_BIN="+filepath.Dir(o.bin), "COMPRESSION=1")
	o.useInstallation(root + "/usr")
}

func TestInstalledFromAClone(t *testing.T) {
	testenv.Program(t, "git")
	analyze := testenv.Program(t, "systemd-analyze")
	o, root := newOperator(t, 0), labtest.TempDir(t)
	// The origin holds the tree as it is now, committed or not.
	shell(t, `
		git init -q --bare "$ROOT/origin"
		origin() { git --git-dir "$ROOT/origin" --work-tree . -c user.name=test -c user.email=test@weft.invalid "$@"; }
		origin add -A
		origin commit -q --no-gpg-sign -m test
		git clone -q "file://$ROOT/origin" "$ROOT/clone"
		env -u WEFT_BIN make -C "$ROOT/clone" install PREFIX="$ROOT/prefix"
		rm -rf "$ROOT/clone"`, "ROOT="+root)
	o.useInstallation(root + "/prefix")
	verdict := labtest.Run(t, labtest.Command(t, analyze, "verify", "--man=no", root+"/prefix/lib/systemd/system/weftd.service"))
	if verdict.Must(t); verdict.Stderr != "" {
		t.Errorf("systemd-analyze warns: %s", verdict.Stderr)
	}
}
