// Package doctor examines whether this machine can be a Weft router, and says
// how to mend what it finds. It changes nothing.
package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/core/fib"
	"github.com/weftnos/weft/internal/core/host"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/plugins/sdk"
)

// Verdict grades a finding.
type Verdict string

// A router runs in spite of a warning, but not of a failure.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failure Verdict = "failure"
)

// Finding is the result of one check.
type Finding struct {
	Verdict Verdict `json:"verdict"`
	Subject string  `json:"subject"`
	Detail  string  `json:"detail,omitempty"`
	Remedy  string  `json:"remedy,omitempty"`
}

const privilegeRemedy = "run weftd as root, or grant it CAP_NET_ADMIN, CAP_NET_RAW and CAP_BPF"

// Examine runs every check.
func Examine(pluginDirs []string) []Finding {
	return slices.Concat(privileges(), kernel(), sysctls(), networkd(), plugins(pluginDirs))
}

func privileges() []Finding {
	var findings []Finding
	for _, capability := range neededCapabilities {
		finding := Finding{Verdict: OK, Subject: capability.name}
		if !holds(capability.number) {
			finding = Finding{capability.verdict, capability.name, "missing, and needed for " + capability.use, privilegeRemedy}
		}
		findings = append(findings, finding)
	}
	return findings
}

func kernel() []Finding {
	var findings []Finding
	for _, probe := range append(link.Probes(), fib.Probes()...) {
		finding := Finding{Verdict: OK, Subject: probe.Name}
		if err := probe.Run(); err != nil {
			finding = Finding{Warning, probe.Name, fmt.Sprintf("%v; without it: %s", err, probe.Without),
				"use a kernel of version 5.13 or later that has this feature, and load its module"}
			if errors.Is(err, fs.ErrPermission) {
				finding.Remedy = privilegeRemedy
			} else if probe.Required {
				finding.Verdict = Failure
			}
		}
		findings = append(findings, finding)
	}
	return findings
}

func sysctls() []Finding {
	var findings []Finding
	for _, need := range link.ReviewSysctls() {
		finding := Finding{Verdict: OK, Subject: need.Name, Detail: fmt.Sprintf("is %s; weftd will set it to %s", need.Was, need.Value)}
		if !need.Writable {
			finding = Finding{Warning, need.Name, fmt.Sprintf("is %q, should be %s, and cannot be written", need.Was, need.Value),
				fmt.Sprintf("run 'sysctl -w %s=%s' as root, or give the container that setting", need.Name, need.Value)}
		}
		findings = append(findings, finding)
	}
	return findings
}

func networkd() []Finding {
	if _, err := os.Stat("/run/systemd/netif/state"); err != nil {
		return nil
	}
	return []Finding{{Warning, "systemd-networkd", "runs, and by default deletes the routes of other programs",
		"make sure networkd.conf sets ManageForeignRoutes, ManageForeignNextHops and ManageForeignRoutingPolicyRules to no"}}
}

func plugins(dirs []string) []Finding {
	installed, err := daemon.Installed(dirs)
	if err != nil {
		return []Finding{{Failure, "plugins", err.Error(), "make the temporary directory writable"}}
	}
	var findings []Finding
	for _, p := range installed {
		finding := Finding{Verdict: OK, Subject: "plugin " + p.Name, Detail: p.Info.Version + " at " + p.Path}
		if p.Err != nil {
			finding = Finding{Warning, finding.Subject, p.Err.Error(),
				"reinstall " + p.Path + " from this release of Weft, writable by its owner alone, or remove it"}
		}
		findings = append(findings, finding)
	}
	if !slices.ContainsFunc(installed, func(p host.Plugin) bool { return p.Err == nil && p.Info.Role == sdk.Routing }) {
		findings = append(findings, Finding{Failure, "plugins", "no usable routing protocol in " + strings.Join(host.SearchPath(dirs...), ", "),
			"install the weft-<protocol> programs there, or name their folder with --plugin-dir"})
	}
	return findings
}
