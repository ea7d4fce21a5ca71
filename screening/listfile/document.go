package listfile

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	pageStart = regexp.MustCompile(`(?i)^\s*<(?:!doctype html|html[\s>])`)
	xmlStart  = regexp.MustCompile(`(?i)^\s*<(?:\?xml|phonebooks?[\s>])`)
	jsonStart = regexp.MustCompile(`^\s*(?:\{\s*"|\[\s*(?:["{\[\]]|\d+\s*[,\]]))`)
	wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

	errNoField = errors.New("has no field that is named as a number; pick one by putting #NAME after the file's name")
)

// A field is a value in JSON or XML. Its name is "" in a list that is no part of a record.
type field struct {
	line       int
	name, text string
}

// readFields reads the fields that are picked, or else those of the one name that means a number.
func (r *reader) readFields(fields []field, picked []string) error {
	if len(picked) == 0 {
		seen := map[string]bool{}
		for _, f := range fields {
			if !seen[f.name] && (f.name == "" || namesNumbers.MatchString(wordStart.ReplaceAllString(f.name, "$1 $2"))) {
				picked = append(picked, f.name)
			}
			seen[f.name] = true
		}
		if len(picked) > 1 {
			return fmt.Errorf("%w: %.32q; pick by putting #%.32s, say, after the file's name", ErrColumns, picked, picked[0])
		}
	}
	found := false
	for _, f := range fields {
		if slices.ContainsFunc(picked, func(name string) bool { return strings.EqualFold(name, f.name) }) {
			found = true
			r.take(f.line, f.text, true)
		}
	}
	if !found && len(fields) > 0 {
		return fmt.Errorf("%w list: it %w", sipmsg.ErrMalformed, errNoField)
	}
	return nil
}

// xmlFields returns the text of each element, as in the phone book of a Fritz!Box.
func xmlFields(text string) (fields []field, err error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for name := ""; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return fields, nil
		} else if err != nil {
			return nil, fmt.Errorf("%w list: %w", sipmsg.ErrMalformed, err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			name = token.Name.Local
			for _, attr := range token.Attr {
				line, _ := decoder.InputPos()
				fields = append(fields, field{line, attr.Name.Local, attr.Value})
			}
		case xml.EndElement:
			name = ""
		case xml.CharData:
			if value := strings.TrimSpace(string(token)); name != "" && value != "" {
				line, _ := decoder.InputPos()
				fields = append(fields, field{line, name, value})
			}
		}
	}
}

// jsonFields returns each string and number of one document, or of one on each line.
func jsonFields(text string) (fields []field, err error) {
	type level struct {
		name            string
		object, atValue bool
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	for open, line, counted := []level{{}}, 1, 0; ; {
		token, err := decoder.Token()
		end := int(decoder.InputOffset())
		line, counted = line+strings.Count(text[counted:end], "\n"), end
		if errors.Is(err, io.EOF) && len(open) == 1 {
			return fields, nil
		} else if err != nil {
			return nil, fmt.Errorf("%w list: line %d: the JSON is broken or cut off: %w", sipmsg.ErrMalformed, line, err)
		}
		at := &open[len(open)-1]
		if key, isText := token.(string); isText && at.object && !at.atValue {
			at.name, at.atValue = key, true
			continue
		}
		at.atValue = false
		switch token := token.(type) {
		case string:
			fields = append(fields, field{line, at.name, token})
		case json.Number:
			fields = append(fields, field{line, at.name, token.String()})
		case json.Delim:
			if token == '{' || token == '[' {
				open = append(open, level{name: at.name, object: token == '{'})
			} else {
				open = open[:len(open)-1]
			}
		}
	}
}
