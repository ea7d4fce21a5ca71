package sipmsg

import "encoding/json"

type requestJSON struct {
	Outgoing
	Origin Origin
}

// MarshalJSON writes the whole request, as the arguments of [NewRequest].
func (r RawRequest) MarshalJSON() ([]byte, error) {
	return json.Marshal(requestJSON{Outgoing{Method: r.Method(), URI: r.RequestURI(), Headers: r.Headers(), Body: r.Body()}, r.Origin()})
}

// UnmarshalJSON reads what MarshalJSON writes, and checks it as [NewRequest] does.
func (r *RawRequest) UnmarshalJSON(data []byte) error {
	var plain requestJSON
	if err := json.Unmarshal(data, &plain); err != nil || plain.Method == "" && plain.URI == "" {
		return err
	}
	if err := checkRequestLine(plain.Method, plain.URI); err != nil {
		return err
	}
	*r = RawRequest{method: plain.Method, uri: plain.URI, origin: plain.Origin}
	return r.fill(plain.Headers, plain.Body)
}

// MarshalJSON writes the whole response, as the argument of [NewResponse].
func (r RawResponse) MarshalJSON() ([]byte, error) {
	return json.Marshal(Reply{Code: r.Code(), Reason: r.Reason(), Headers: r.Headers(), Body: r.Body()})
}

// UnmarshalJSON reads what MarshalJSON writes, and checks it as [NewResponse] does.
func (r *RawResponse) UnmarshalJSON(data []byte) error {
	var plain Reply
	if err := json.Unmarshal(data, &plain); err != nil || plain.Code == 0 {
		return err
	}
	if err := checkStatusLine(plain.Code, plain.Reason); err != nil {
		return err
	}
	*r = RawResponse{code: plain.Code, reason: plain.Reason}
	return r.fill(plain.Headers, plain.Body)
}
