package dtmf

import (
	"encoding/xml"
	"strconv"
	"strings"
)

// InfoKey reads the body of an INFO: "Signal=5" or "d=5" among other lines, or the key alone. Some
// phones write the event code, 10 for * and 11 for #.
func InfoKey(body string) (key rune, ok bool) {
	for line := range strings.Lines(strings.ToUpper(body)) {
		name, value, named := strings.Cut(line, "=")
		if name = strings.TrimSpace(name); !named {
			value = name
		} else if name != "SIGNAL" && name != "D" {
			continue
		}
		value = strings.TrimSpace(value)
		if code, err := strconv.ParseUint(value, 10, 4); err == nil {
			return rune(names[code]), true
		}
		if len(value) == 1 && strings.Contains(names, value) {
			return rune(value[0]), true
		}
	}
	return 0, false
}

// KPMLRequest asks for each key as it is pressed, for as long as the subscription lasts
// (RFC 4730, Section 3.1).
const KPMLRequest = `<?xml version="1.0" encoding="UTF-8"?>` + "\r\n" +
	`<kpml-request xmlns="urn:ietf:params:xml:ns:kpml-request" version="1.0">` +
	`<pattern persist="persist"><regex>[x*#ABCD]</regex></pattern></kpml-request>` + "\r\n"

// KPMLKeys returns the keys that a KPML response reports as a match (RFC 4730, Section 5.3).
func KPMLKeys(body []byte) string {
	const maxBytes = 4 << 10
	var response struct {
		XMLName xml.Name `xml:"kpml-response"`
		Code    int      `xml:"code,attr"`
		Digits  string   `xml:"digits,attr"`
	}
	if len(body) > maxBytes || xml.Unmarshal(body, &response) != nil || response.Code != 200 {
		return ""
	}
	return strings.Map(func(key rune) rune {
		if !strings.ContainsRune(names, key) {
			return -1
		}
		return key
	}, strings.ToUpper(response.Digits))
}
