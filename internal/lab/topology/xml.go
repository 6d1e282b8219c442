package topology

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// element is an XML element, with names in lower case and without namespaces.
type element struct {
	name       string
	line       int
	attributes map[string]string
	text       []byte
	children   []*element
}

func (e *element) named(name string) []*element {
	var found []*element
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding=["']([\w.:-]+)["']`)

// fromDeclaredEncoding converts XML in the legacy code page that it declares.
func fromDeclaredEncoding(data []byte) []byte {
	match := declaredEncoding.FindSubmatch(data)
	if match == nil || utf8.Valid(data) || bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf")) {
		return data
	}
	encoding, err := htmlindex.Get(string(match[1]))
	if err != nil {
		return data
	}
	if text, err := encoding.NewDecoder().Bytes(data); err == nil {
		return text
	}
	return data
}

func parseXML(text []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	var size budget
	open := []*element{{}}
	for {
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		parent := open[len(open)-1]
		if errors.Is(err, io.EOF) {
			if len(parent.children) != 1 {
				return nil, errorAt(line, "holds %d XML documents, where one is needed", len(parent.children))
			}
			return parent.children[0], nil
		}
		if err != nil {
			return nil, xmlError(line, err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if err := size.spend(line, len(open)); err != nil {
				return nil, err
			}
			opened := newElement(token, line)
			parent.children = append(parent.children, opened)
			open = append(open, opened)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		}
	}
}

func newElement(start xml.StartElement, line int) *element {
	e := &element{name: strings.ToLower(start.Name.Local), line: line, attributes: map[string]string{}}
	for _, attribute := range start.Attr {
		e.attributes[strings.ToLower(attribute.Name.Local)] = attribute.Value
	}
	return e
}

func xmlError(line int, err error) error {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return errorAt(syntax.Line, "not valid XML: %s", syntax.Msg)
	}
	return errorAt(line, "not valid XML: %v", err)
}
