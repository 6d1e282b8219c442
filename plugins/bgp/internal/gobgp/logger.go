package gobgp

import (
	"fmt"
	"os"

	"github.com/osrg/gobgp/v3/pkg/log"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// logger learns from GoBGP's log what its API does not tell: that a session is
// about to begin, and why one ended.
type logger struct{ *Speaker }

func (l logger) Panic(message string, fields log.Fields) { panic(fmt.Sprint(message, " ", fields)) }
func (l logger) Fatal(message string, fields log.Fields) { l.Panic(message, fields) }
func (l logger) Debug(string, log.Fields)                {}
func (l logger) SetLevel(log.LogLevel)                   {}
func (l logger) GetLevel() log.LogLevel                  { return log.InfoLevel }

func (l logger) Error(message string, fields log.Fields) {
	fmt.Fprintln(os.Stderr, message, fields["Key"], fields["Error"])
}

func (l logger) Info(message string, fields log.Fields) {
	switch reason := fields["Reason"]; {
	case message == "Peer Up":
		l.gate.pass(peerID(fmt.Sprint(fields["Key"])))
	case message == "Peer Down" && (reason == "read-failed" || reason == "write-failed" || reason == "graceful-restart"):
		l.note(fields, "the connection was lost")
	}
}

func (l logger) Warn(message string, fields log.Fields) {
	switch message {
	case "hold timer expired":
		l.note(fields, message)
		l.request(func() { l.expired[peerID(fmt.Sprint(fields["Key"]))] = true })
	case "sent notification", "received notification":
		l.note(fields, message+": "+explain(fields))
	case "failed to set md5":
		l.note(fields, fmt.Sprint("cannot set the TCP MD5 key: ", fields["Err"]))
	}
}

func (l logger) note(fields log.Fields, text string) {
	id := peerID(fmt.Sprint(fields["Key"]))
	l.mu.Lock()
	expired := l.expired[id]
	l.mu.Unlock()
	if id.IsValid() && !expired {
		l.editStatus(id, func(status *speaker.PeerStatus) { status.LastError = text })
	}
}

func explain(fields log.Fields) string {
	if fault, ok := fields["Data"].(*bgp.MessageError); ok {
		return fmt.Sprintf("%v %s", bgp.NewNotificationErrorCode(fault.TypeCode, fault.SubTypeCode), fault.Message)
	}
	code, _ := fields["Code"].(uint8)
	subcode, _ := fields["Subcode"].(uint8)
	text := bgp.NewNotificationErrorCode(code, subcode).String()
	if said, _ := fields["Communicated-Reason"].(string); said != "" {
		text += fmt.Sprintf(" %q", said)
	}
	return text
}
