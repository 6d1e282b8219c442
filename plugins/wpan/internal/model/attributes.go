package model

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
)

// Attribute is a row of table 42.
type Attribute struct {
	ID, Name string
	// Leaf is the attribute's name in the module.
	Leaf string
}

// Attributes is table 42, which gives one of them no identifier.
var Attributes = []Attribute{
	{"0xa1", "meshNbOfChildren", "nb-of-children"},
	{"0xa2", "meshCapabilityInformation", "capability-information"},
	{"0xa3", "meshTTLOfHello", "ttl-of-hello"},
	{"0xa4", "meshTreeLevel", "tree-level"},
	{"0xa5", "meshPANId", "pan-id"},
	{"0xa6", "meshNeighborList", "neighbors"},
	{"0xa7", "meshDeviceType", "device-type"},
	{"0xa8", "meshSequenceNumber", "sequence-number"},
	{"0xa9", "meshNetworkAddress", "network-address"},
	{"0xaa", "meshGroupCommTable", "groups"},
	{"0xab", "meshAddressMapping", "mappings"},
	{"0xac", "meshAcceptMeshDevice", "accept-mesh-device"},
	{"0xad", "meshAcceptEndDevice", "accept-end-device"},
	{"0xae", "meshChildNbReportTime", "child-nb-report-time"},
	{"0xaf", "meshProbeInterval", "probe-interval"},
	{"0xb0", "meshMaxProbeNum", "max-probe-num"},
	{"0xb1", "meshMaxProbeInterval", "max-probe-interval"},
	{"0xb2", "MaxMulticastJoinAttempts", "max-multicast-join-attempts"},
	{"0xb3", "meshRBCastTXTimer", "rbcast-tx-timer"},
	{"0xb4", "meshRBCastRXTimer", "rbcast-rx-timer"},
	{"0xb5", "meshMaxRBCastTrials", "max-rbcast-trials"},
	{"0xb6", "meshASESOn", "ases-on"},
	{"0xb7", "meshASESExpected", "ases-expected"},
	{"0xb8", "meshWakeupOrder", "wakeup-order"},
	{"0xb9", "meshActiveOrder", "active-order"},
	{"0xba", "meshDestActiveOrder", "dest-active-order"},
	{"0xbb", "meshEREQTime", "ereq-time"},
	{"0xbc", "meshEREPTime", "erep-time"},
	{"0xbd", "meshDataTime", "data-time"},
	{"0xbe", "meshMaxNumASESRetries", "max-num-ases-retries"},
	{"0xbf", "meshSESOn", "ses-on"},
	{"0xc0", "meshSESExpected", "ses-expected"},
	{"0xc1", "meshSyncInterval", "sync-interval"},
	{"0xc2", "meshMaxSyncRequestAttempts", "max-sync-request-attempts"},
	{"0xc3", "meshSyncReplyWaitTime", "sync-reply-wait-time"},
	{"0xc4", "meshFirstTxSyncTime", "first-tx-sync-time"},
	{"0xc5", "meshFirstRxSyncTime", "first-rx-sync-time"},
	{"0xc6", "meshSecondRxSyncTime", "second-rx-sync-time"},
	{"", "meshRegionSynchronizerOn", "region-synchronizer-on"},
	{"0xc7", "meshExtendedNeighborHopDistance", "extended-neighbor-hop-distance"},
	{"0xc8", "meshRejoinTimer", "rejoin-timer"},
}

// Lookup finds an attribute by its identifier, name or leaf.
func Lookup(key string) (Attribute, bool) {
	for _, attribute := range Attributes {
		named := strings.EqualFold(key, attribute.ID) || strings.EqualFold(key, attribute.Name)
		if key != "" && named || key == attribute.Leaf {
			return attribute, true
		}
	}
	return Attribute{}, false
}

// Values returns each configurable attribute by its leaf, defaults included.
func (m *MIB) Values() map[string]any {
	values := map[string]any{}
	for field := range reflect.TypeFor[MIB]().Fields() {
		getter := reflect.ValueOf(m).MethodByName("Get" + field.Name)
		values[strings.TrimPrefix(field.Tag.Get("path"), "config/")] = getter.Call(nil)[0].Interface()
	}
	return values
}

// With returns a copy of m with one leaf changed, if the module allows the value.
func (m *MIB) With(leaf string, value json.RawMessage) (*MIB, error) {
	document, err := json.Marshal(map[string]any{"config": map[string]any{leaf: value}})
	if err != nil {
		return nil, err
	}
	changed := *m
	if err := Unmarshal(document, &changed); err != nil {
		return nil, err
	}
	return &changed, errors.Join(changed.Validate(), changed.check())
}
