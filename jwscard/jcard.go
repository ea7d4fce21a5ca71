package jwscard

// Marshal returns the card as a jCard, or the error of [Card.Validate].
func (c Card) Marshal() ([]byte, error) {
	return c.appendJSON(nil)
}

func (c *Card) appendJSON(dst []byte) ([]byte, error) {
	var (
		check checklist
		err   error
	)
	dst = append(dst, `["vcard",[["version",{},"text","4.0"]`...)
	for d := range c.entries {
		check.see(d.contact)
		dst = append(dst, ',')
		if d.json == "" {
			dst = d.appendJSON(dst)
		} else if dst, err = decodeProperty(d.json).appendJSON(dst); err != nil {
			return nil, err
		}
	}
	if err := check.result(); err != nil {
		return nil, err
	}
	return append(dst, "]]"...), nil
}

// MarshalJSON is [Card.Marshal], so that package json writes a jCard and loses no property.
// The zero Card is null.
func (c Card) MarshalJSON() ([]byte, error) {
	if c.Name == "" && len(c.URLs)+len(c.Emails)+len(c.Tels)+len(c.Addresses)+len(c.details) == 0 {
		return []byte("null"), nil
	}
	return c.Marshal()
}

// UnmarshalJSON reads a jCard that you keep yourself, as in a configuration file. Unlike
// [ParseCard], it refuses a broken property.
func (c *Card) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	card, skipped, err := ParseCard(data)
	if err != nil {
		return err
	}
	if len(skipped) > 0 {
		return skipped[0]
	}
	*c = card
	return nil
}
