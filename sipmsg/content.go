package sipmsg

import "slices"

// usualHeaders is how many lines a message can have before it costs another allocation.
const usualHeaders = 18

// more marks an entry of firstAt. The lines from the 127th on all count as that one, with more after it.
const more = 0x80

// content is the headers and the body. Names and values are kept apart so that Values can return
// a part of values, and an edit never changes what such a part shows.
type content struct {
	names, values []string
	places        []place
	text, body    string // text is what followed the start line, if the message was read

	// firstAt holds, for each nameKey, the number from 1 of the first line that has it, and the bit
	// more if a later one has it too. Most lookups end here.
	firstAt [256]uint8

	// A message that is read into again reuses the memory of its values as they came, and of their copies.
	unedited, copies []string

	room      [2][usualHeaders]string
	placeRoom [usualHeaders]place
}

func (c *content) fill(headers []Header, body []byte) error {
	c.body = string(body)
	for _, h := range headers {
		if err := c.AddHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	return nil
}

// emptyLines returns the memory to gather lines in.
func (c *content) emptyLines() (names, values []string, places []place) {
	if c.unedited == nil {
		return c.room[0][:0], c.room[1][:0], c.placeRoom[:0]
	}
	return c.names[:0], c.unedited[:0], c.places[:0]
}

// copyValues returns a copy of values to edit, with room for one more.
func (c *content) copyValues() []string {
	size := len(c.values) + 1
	if cap(c.copies)-len(c.copies) < size {
		c.copies = make([]string, 0, max(size, min(2*cap(c.copies), 8*usualHeaders)))
	}
	start := len(c.copies)
	c.copies = c.copies[:start+size]
	return append(c.copies[start:start:start+size], c.values...)
}

func (c *content) add(name, value string, at place) {
	if c.names == nil {
		c.names, c.values, c.places = c.emptyLines()
	}
	c.names = append(c.names, name)
	c.values = append(c.values, value)
	c.places = append(c.places, at)
	c.index(nameKey(name), len(c.names))
}

func (c *content) index(key byte, number int) {
	switch first := &c.firstAt[key]; {
	case *first != 0:
		*first |= more
	case number < more-1:
		*first = uint8(number)
	default:
		*first = more | (more - 1)
	}
}

func (c *content) reindex() {
	clear(c.firstAt[:])
	for i, name := range c.names {
		c.index(nameKey(name), i+1)
	}
}

func (c *content) reset() {
	c.clear()
	c.values, c.copies, c.text, c.body = c.unedited[:0], c.copies[:0], "", ""
}

func (c *content) clear() {
	c.names, c.values, c.places, c.firstAt = c.names[:0], c.values[:0], c.places[:0], [256]uint8{}
}

// Values returns the lines of the named header, as [Message] describes.
func (c *content) Values(name string) []string {
	entry := c.firstAt[nameKey(name)]
	if entry == 0 {
		return nil
	}
	first := int(entry&^more) - 1
	if entry&more != 0 {
		return c.gather(name, first)
	}
	if c.names[first] != name && !SameName(c.names[first], name) {
		return nil
	}
	return c.values[first : first+1 : first+1]
}

func (c *content) gather(name string, first int) (found []string) {
	for i := first; i < len(c.names); i++ {
		if !SameName(c.names[i], name) {
			continue
		}
		if found == nil {
			first = i
		}
		if i == first+len(found) {
			found = c.values[first : i+1 : i+1]
		} else {
			found = append(found, c.values[i])
		}
	}
	return found
}

// AddHeader adds a line at the end of the headers.
func (c *content) AddHeader(name, value string) error {
	if err := (Header{name, value}).Validate(); err != nil {
		return err
	}
	c.add(name, trim(value), place{})
	return nil
}

// PrependHeader adds a line above the others of its name.
func (c *content) PrependHeader(name, value string) error {
	i := slices.IndexFunc(c.names, func(n string) bool { return SameName(n, name) })
	if i < 0 {
		return c.AddHeader(name, value)
	}
	if err := (Header{name, value}).Validate(); err != nil {
		return err
	}
	c.names = slices.Insert(c.names, i, name)
	c.reindex()
	c.values, c.places = slices.Insert(slices.Clip(c.values), i, trim(value)), slices.Insert(c.places, i, place{})
	return nil
}

// RemoveHeader removes every line of the named header.
func (c *content) RemoveHeader(name string) {
	if c.Values(name) == nil {
		return
	}
	names, values, places := c.names, c.values, c.places
	c.clear()
	c.values = make([]string, 0, len(values))
	for i, n := range names {
		if !SameName(n, name) {
			c.add(n, values[i], places[i])
		}
	}
}

// Headers returns a copy of all header lines, in order and named as they were written.
func (c *content) Headers() []Header {
	headers := make([]Header, len(c.names))
	for i, name := range c.names {
		headers[i] = Header{name, c.values[i]}
	}
	return headers
}

// Body returns a copy of the body, or nil if it is empty.
func (c *content) Body() []byte {
	if c.body == "" {
		return nil
	}
	return []byte(c.body)
}

func (c *content) appendContent(buf []byte) []byte {
	for i, name := range c.names {
		if !SameName(name, "Content-Length") {
			buf = appendHeader(buf, name, c.values[i])
		}
	}
	return append(appendEnd(buf, len(c.body)), c.body...)
}
