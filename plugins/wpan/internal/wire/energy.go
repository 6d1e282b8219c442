package wire

import "time"

// TimeUnit is meshcTimeUnit.
const TimeUnit = time.Millisecond

// Symbol is the MAC's symbol period at 2.4 GHz.
const Symbol = 16 * time.Microsecond

// NeverSleeps is the wake-up order of a device that saves no energy.
const NeverSleeps = 15

// OrderDuration is the length of time that a wake-up or active order stands for.
func OrderDuration(order uint8) time.Duration { return 5 * TimeUnit << order }

// Orders describe a sleep schedule.
type Orders struct{ Wakeup, Active uint8 }

// Sleeps reports whether the schedule is in use.
func (o Orders) Sleeps() bool { return o.Wakeup != NeverSleeps }

// Interval is the time from one waking to the next.
func (o Orders) Interval() time.Duration { return OrderDuration(o.Wakeup) }

// Awake is the active duration at the start of each interval.
func (o Orders) Awake() time.Duration { return OrderDuration(min(o.Active, o.Wakeup)) }

func (o *Orders) layout(c *codec) { c.nibbles(&o.Wakeup, &o.Active) }

// Wakeup begins an active duration in ASES (5.3.2.2.13).
type Wakeup struct{ Orders }

// ExtensionRequest asks a device to stay awake (5.3.2.2.14).
type ExtensionRequest struct {
	// Time is in units of [TimeUnit].
	Time uint8
}

func (r *ExtensionRequest) layout(c *codec) { c.octet(&r.Time) }

// ExtensionReply grants an [ExtensionRequest] (5.3.2.2.15).
type ExtensionReply struct{}

func (*ExtensionReply) layout(*codec) {}

// SyncRequest passes the SES schedule down the tree (5.3.2.2.16).
type SyncRequest struct {
	// Timestamp is when the first frame of the pair was sent, in symbols since
	// the start of a wake-up interval. Both frames have it, so that they match.
	Timestamp uint32
	HopCount  uint8
	Second    bool
	SyncPlan
}

// SyncPlan is what the coordinator chooses for SES.
type SyncPlan struct {
	// Region is in hops, and Period in wake-up intervals.
	Region, Period uint8
	Orders
}

func (r *SyncRequest) layout(c *codec) {
	number(c, &r.Timestamp, 4)
	c.octet(&r.HopCount)
	c.octet(&r.Region)
	c.flags(&r.Second)
	c.octet(&r.Period)
	r.Orders.layout(c)
}

// SyncReply confirms a pair of [SyncRequest] frames (5.3.2.2.17).
type SyncReply struct{}

func (*SyncReply) layout(*codec) {}

// ReservationRequest books a slot of the inactive duration (5.3.2.2.18).
type ReservationRequest struct {
	Previous, Next, End Address
	Slot                uint8
}

func (r *ReservationRequest) layout(c *codec) {
	c.address(&r.Previous)
	c.address(&r.Next)
	c.address(&r.End)
	c.octet(&r.Slot)
}

// ReservationReply ends a chain of [ReservationRequest] frames (5.3.2.2.19).
type ReservationReply struct{ Slot uint8 }

func (r *ReservationReply) layout(c *codec) { c.octet(&r.Slot) }
