package wire

import "reflect"

// Kind is a command identifier of table 35, or [KindData].
type Kind uint8

// KindData stands for a data frame, and Kinds is the first reserved identifier.
const (
	KindData Kind = 0x00
	Kinds    Kind = 0x18
)

// kinds is table 35.
var kinds = [Kinds]struct {
	name string
	make func() Body
}{
	0x00: {"data", func() Body { return new(Data) }},
	0x01: {"children-report", func() Body { return new(ChildrenReport) }},
	0x02: {"address-assignment", func() Body { return new(Assignment) }},
	0x03: {"hello", func() Body { return new(Hello) }},
	0x04: {"neighbor-request", func() Body { return new(NeighborRequest) }},
	0x05: {"neighbor-reply", func() Body { return new(NeighborReply) }},
	0x06: {"link-state", func() Body { return new(LinkState) }},
	0x07: {"link-state-mismatch", func() Body { return new(Mismatch) }},
	0x08: {"probe", func() Body { return new(Probe) }},
	0x09: {"group-join-request", func() Body { return new(GroupJoin) }},
	0x0a: {"group-join-reply", func() Body { return new(GroupJoinReply) }},
	0x0b: {"group-leave-request", func() Body { return new(GroupLeave) }},
	0x0c: {"group-leave-reply", func() Body { return new(GroupLeaveReply) }},
	0x0d: {"wakeup-notification", func() Body { return new(Wakeup) }},
	0x0e: {"extension-request", func() Body { return new(ExtensionRequest) }},
	0x0f: {"extension-reply", func() Body { return new(ExtensionReply) }},
	0x10: {"sync-request", func() Body { return new(SyncRequest) }},
	0x11: {"sync-reply", func() Body { return new(SyncReply) }},
	0x12: {"reservation-request", func() Body { return new(ReservationRequest) }},
	0x13: {"reservation-reply", func() Body { return new(ReservationReply) }},
	0x14: {"rejoin-notify", func() Body { return new(RejoinNotify) }},
	0x15: {"traceroute-request", func() Body { return new(TraceRequest) }},
	0x16: {"traceroute-reply", func() Body { return new(TraceReply) }},
	0x17: {"leave", func() Body { return new(Leave) }},
}

var kindByType = func() map[reflect.Type]Kind {
	index := map[reflect.Type]Kind{}
	for kind, entry := range kinds {
		index[reflect.TypeOf(entry.make())] = Kind(kind)
	}
	return index
}()

// KindOf returns the identifier of a frame's body.
func KindOf(body Body) Kind { return kindByType[reflect.TypeOf(body)] }

func (k Kind) String() string { return kinds[k].name }
