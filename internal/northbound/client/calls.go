package client

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// Change is a new value at a path, or the path's removal.
type Change struct {
	Time time.Time
	Path []*gnmi.PathElem
	// Value is nil for a removal. A leaf is a string, int64, uint64, float64,
	// bool or []any of those. From [Client.Get] it is a [json.RawMessage].
	Value any
}

// Changes lists what a notification says, removals first.
func Changes(notification *gnmi.Notification) []Change {
	at, prefix := time.Unix(0, notification.GetTimestamp()), notification.GetPrefix().GetElem()
	var changes []Change
	for _, path := range notification.GetDelete() {
		changes = append(changes, Change{at, slices.Concat(prefix, path.GetElem()), nil})
	}
	for _, update := range notification.GetUpdate() {
		changes = append(changes, Change{at, slices.Concat(prefix, update.GetPath().GetElem()), decode(update.GetVal())})
	}
	return changes
}

func decode(value *gnmi.TypedValue) any {
	switch value := value.GetValue().(type) {
	case *gnmi.TypedValue_StringVal:
		return value.StringVal
	case *gnmi.TypedValue_IntVal:
		return value.IntVal
	case *gnmi.TypedValue_UintVal:
		return value.UintVal
	case *gnmi.TypedValue_DoubleVal:
		return value.DoubleVal
	case *gnmi.TypedValue_BoolVal:
		return value.BoolVal
	case *gnmi.TypedValue_BytesVal:
		return base64.StdEncoding.EncodeToString(value.BytesVal)
	case *gnmi.TypedValue_JsonVal:
		return json.RawMessage(value.JsonVal)
	case *gnmi.TypedValue_JsonIetfVal:
		return json.RawMessage(value.JsonIetfVal)
	case *gnmi.TypedValue_LeaflistVal:
		items := []any{}
		for _, item := range value.LeaflistVal.GetElement() {
			items = append(items, decode(item))
		}
		return items
	default:
		return ""
	}
}

// Get returns the JSON at each place that the paths match.
func (c *Client) Get(ctx context.Context, kind gnmi.GetRequest_DataType, paths ...string) ([]Change, error) {
	parsed, err := parsePaths(paths)
	if err != nil {
		return nil, err
	}
	response, err := c.GNMI.Get(ctx, &gnmi.GetRequest{Path: parsed, Type: kind, Encoding: gnmi.Encoding_JSON})
	if err != nil {
		return nil, c.Explain(err)
	}
	var changes []Change
	for _, notification := range response.GetNotification() {
		changes = append(changes, Changes(notification)...)
	}
	return changes, nil
}

// GetInto decodes the JSON at a path with no wildcard into target.
func (c *Client) GetInto(ctx context.Context, path string, target any) error {
	changes, err := c.Get(ctx, gnmi.GetRequest_ALL, path)
	if err != nil {
		return err
	}
	if len(changes) != 1 {
		return fmt.Errorf("%s matches %d places, not one", path, len(changes))
	}
	text, _ := changes[0].Value.(json.RawMessage)
	return json.Unmarshal(text, target)
}

// Update prepares a write of value, which is anything that marshals to JSON.
func Update(path string, value any) (*gnmi.Update, error) {
	parsed, err := ParsePath(path)
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return &gnmi.Update{Path: parsed, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: text}}}, nil
}

// Set merges a value, as for [Update], into the configuration.
func (c *Client) Set(ctx context.Context, path string, value any) error {
	update, err := Update(path, value)
	if err != nil {
		return err
	}
	return c.Commit(ctx, &gnmi.SetRequest{Update: []*gnmi.Update{update}})
}

// Delete removes configuration, in one transaction.
func (c *Client) Delete(ctx context.Context, paths ...string) error {
	parsed, err := parsePaths(paths)
	if err != nil {
		return err
	}
	return c.Commit(ctx, &gnmi.SetRequest{Delete: parsed})
}

// Commit sends any Set request.
func (c *Client) Commit(ctx context.Context, request *gnmi.SetRequest) error {
	_, err := c.GNMI.Set(ctx, request)
	return c.Explain(err)
}

// Read returns a tree, from the root, of all that lies at the paths. What does
// not exist is simply absent. It streams, so a table of any size fits.
func (c *Client) Read(ctx context.Context, paths ...string) (*Tree, error) {
	tree := &Tree{}
	err := c.subscribe(ctx, gnmi.SubscriptionList_ONCE, Watcher{Paths: paths, Changed: func(changes []Change) error {
		tree.Apply(changes)
		return nil
	}})
	return tree, err
}

// Watcher says what to watch, and receives it. An error from either function
// ends the watch.
type Watcher struct {
	Paths []string
	// Sample, if set, asks for every value at this interval instead of at each change.
	Sample time.Duration
	// UpdatesOnly leaves out the values that exist at the start.
	UpdatesOnly bool
	// Changed receives each notification.
	Changed func([]Change) error
	// Synced, which may be nil, is called once the values at the start are through.
	Synced func() error
}

// Watch streams changes until ctx ends or the connection breaks.
func (c *Client) Watch(ctx context.Context, watcher Watcher) error {
	if err := c.subscribe(ctx, gnmi.SubscriptionList_STREAM, watcher); err != nil {
		return err
	}
	return fmt.Errorf("%s ended the stream", c.Node.Target)
}

func (c *Client) subscribe(ctx context.Context, mode gnmi.SubscriptionList_Mode, watcher Watcher) error {
	list, err := watcher.list(mode)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := c.GNMI.Subscribe(ctx)
	if err != nil {
		return c.Explain(err)
	}
	// If the request cannot be sent, Recv says why.
	_ = stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
	for {
		response, err := stream.Recv()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return c.Explain(err)
		case response.GetUpdate() != nil:
			err = watcher.Changed(Changes(response.GetUpdate()))
		case watcher.Synced != nil:
			err = watcher.Synced()
		}
		if err != nil {
			return err
		}
	}
}

func (w Watcher) list(mode gnmi.SubscriptionList_Mode) (*gnmi.SubscriptionList, error) {
	paths, err := parsePaths(w.Paths)
	list := &gnmi.SubscriptionList{Mode: mode, Encoding: gnmi.Encoding_PROTO, UpdatesOnly: w.UpdatesOnly}
	for _, path := range paths {
		subscription := &gnmi.Subscription{Path: path}
		if w.Sample > 0 {
			subscription.Mode, subscription.SampleInterval = gnmi.SubscriptionMode_SAMPLE, uint64(w.Sample)
		}
		list.Subscription = append(list.Subscription, subscription)
	}
	return list, err
}
