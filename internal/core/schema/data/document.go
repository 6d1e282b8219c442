package data

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/weftnos/weft/internal/core/schema"
)

// Shape is the kind of a [Document].
type Shape uint8

// The shapes of a document.
const (
	Null Shape = iota
	// Quoted is a string, though it may spell a number, as in RFC 7951.
	Quoted
	// Bare is a number, a boolean, or an unquoted YAML scalar.
	Bare
	Object
	Array
)

// Document is parsed JSON or YAML that has not yet met a schema.
type Document struct {
	Shape Shape
	Line  int
	// Name is set on the members of an object.
	Name string
	Text string
	// Items are an array's elements or an object's members.
	Items []Document
}

// ParseJSON reads one JSON value. Its errors are [*schema.Error].
func ParseJSON(text []byte) (Document, error) {
	parser := jsonParser{decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	parser.decoder.UseNumber()
	document, err := parser.value(0)
	if err == nil {
		if _, end := parser.token(); !errors.Is(end, io.EOF) {
			err = errors.New("text follows the value")
		}
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return Document{}, &schema.Error{Line: parser.line, Cause: "not valid JSON: " + err.Error()}
	}
	return document, nil
}

type jsonParser struct {
	decoder       *json.Decoder
	text          []byte
	line, counted int
}

func (p *jsonParser) token() (json.Token, error) {
	token, err := p.decoder.Token()
	offset := int(p.decoder.InputOffset())
	p.line += bytes.Count(p.text[p.counted:offset], []byte("\n"))
	p.counted = offset
	return token, err
}

func (p *jsonParser) value(depth int) (Document, error) {
	token, err := p.token()
	document := Document{Line: p.line}
	switch v := token.(type) {
	case string:
		document.Shape, document.Text = Quoted, v
	case json.Number, bool:
		document.Shape, document.Text = Bare, fmt.Sprint(v)
	case json.Delim:
		if depth >= schema.MaxDepth {
			return document, fmt.Errorf("nested deeper than the limit of %d", schema.MaxDepth)
		}
		if document.Shape = Array; v == '{' {
			document.Shape = Object
		}
		err = p.items(&document, depth)
	}
	return document, err
}

func (p *jsonParser) items(document *Document, depth int) error {
	for p.decoder.More() {
		var name json.Token
		if document.Shape == Object {
			var err error
			if name, err = p.token(); err != nil {
				return err
			}
		}
		item, err := p.value(depth + 1)
		if err != nil {
			return err
		}
		item.Name, _ = name.(string)
		document.Items = append(document.Items, item)
	}
	_, err := p.token()
	return err
}

// JSON writes a document that was read from JSON.
func (d Document) JSON() []byte { return d.appendJSON(nil) }

func (d Document) appendJSON(out []byte) []byte {
	switch d.Shape {
	case Null:
		return append(out, "null"...)
	case Quoted:
		return appendString(out, d.Text)
	case Bare:
		return append(out, d.Text...)
	case Object:
		out = append(out, '{')
		for _, member := range d.Items {
			out = append(member.appendJSON(append(appendString(out, member.Name), ':')), ',')
		}
		return closeWith(out, '}')
	}
	out = append(out, '[')
	for _, item := range d.Items {
		out = append(item.appendJSON(out), ',')
	}
	return closeWith(out, ']')
}
