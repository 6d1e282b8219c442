package gnmi

import (
	"encoding/base64"
	"math"
	"slices"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

var encodings = []pb.Encoding{pb.Encoding_JSON, pb.Encoding_JSON_IETF, pb.Encoding_PROTO}

func checkEncoding(encoding pb.Encoding) error {
	if !slices.Contains(encodings, encoding) {
		return status.Errorf(codes.Unimplemented, "encoding %s is not supported: expected one of %v", encoding, encodings)
	}
	return nil
}

// encode writes a leaf's value, or in the JSON encodings a branch.
func encode(encoding pb.Encoding, node *schema.Node, value any) *pb.TypedValue {
	switch encoding {
	case pb.Encoding_JSON:
		return &pb.TypedValue{Value: &pb.TypedValue_JsonVal{JsonVal: data.Encoder{}.Encode(node, value)}}
	case pb.Encoding_JSON_IETF:
		return &pb.TypedValue{Value: &pb.TypedValue_JsonIetfVal{JsonIetfVal: data.Encoder{IETF: true}.Encode(node, value)}}
	}
	return scalar(node, value)
}

// scalar follows 2.2.3.
func scalar(leaf *schema.Node, value any) *pb.TypedValue {
	typed := &pb.TypedValue{}
	switch v := value.(type) {
	case bool:
		typed.Value = &pb.TypedValue_BoolVal{BoolVal: v}
	case int64:
		typed.Value = &pb.TypedValue_IntVal{IntVal: v}
	case uint64:
		typed.Value = &pb.TypedValue_UintVal{UintVal: v}
	case float64:
		typed.Value = &pb.TypedValue_DoubleVal{DoubleVal: v}
	case string:
		typed.Value = &pb.TypedValue_StringVal{StringVal: v}
		if leaf.Type.Base == schema.Binary {
			// The schema checked the text when it was stored.
			decoded, _ := base64.StdEncoding.DecodeString(v)
			typed.Value = &pb.TypedValue_BytesVal{BytesVal: decoded}
		}
	case []any:
		items := make([]*pb.TypedValue, len(v))
		for i, item := range v {
			items[i] = scalar(leaf, item)
		}
		typed.Value = &pb.TypedValue_LeaflistVal{LeaflistVal: &pb.ScalarArray{Element: items}}
	}
	return typed
}

// decode returns a [data.Document] for JSON, and otherwise a Go value.
func decode(path schema.Path, typed *pb.TypedValue) (any, error) {
	switch v := typed.GetValue().(type) {
	case nil:
		return nil, path.Errorf("the update has no val")
	case *pb.TypedValue_JsonVal:
		return parseJSON(path, v.JsonVal)
	case *pb.TypedValue_JsonIetfVal:
		return parseJSON(path, v.JsonIetfVal)
	case *pb.TypedValue_LeaflistVal:
		items := make([]any, len(v.LeaflistVal.GetElement()))
		for i, element := range v.LeaflistVal.GetElement() {
			var err error
			if items[i], err = decodeScalar(path, element); err != nil {
				return nil, err
			}
		}
		return items, nil
	}
	return decodeScalar(path, typed)
}

func parseJSON(path schema.Path, text []byte) (data.Document, error) {
	document, err := data.ParseJSON(text)
	if err != nil {
		return document, path.Errorf("%v", err)
	}
	// RFC 7951 has no form for a list by itself, so clients wrap it in its name.
	if path.Wild() && document.Shape == data.Object && len(document.Items) == 1 &&
		path.Last().Parent.Child(document.Items[0].Name) == path.Last() {
		return document.Items[0], nil
	}
	return document, nil
}

//nolint:staticcheck // gNMIc still sends the deprecated number types.
func decodeScalar(path schema.Path, typed *pb.TypedValue) (any, error) {
	switch v := typed.GetValue().(type) {
	case *pb.TypedValue_StringVal:
		return v.StringVal, nil
	case *pb.TypedValue_IntVal:
		return v.IntVal, nil
	case *pb.TypedValue_UintVal:
		return v.UintVal, nil
	case *pb.TypedValue_BoolVal:
		return v.BoolVal, nil
	case *pb.TypedValue_DoubleVal:
		return v.DoubleVal, nil
	case *pb.TypedValue_FloatVal:
		return v.FloatVal, nil
	case *pb.TypedValue_DecimalVal:
		return float64(v.DecimalVal.GetDigits()) / math.Pow10(int(v.DecimalVal.GetPrecision())), nil
	case *pb.TypedValue_BytesVal:
		if len(path) > 0 && path.Last().IsLeaf() && path.Last().Type.Base == schema.Binary {
			return base64.StdEncoding.EncodeToString(v.BytesVal), nil
		}
	}
	return nil, status.Errorf(codes.Unimplemented, "%s: the value's encoding is not supported: expected JSON, JSON_IETF or a scalar", path)
}
