package fetch

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"strings"
)

const maxHeaderBytes = 32 << 10

// exchange sends one GET and reads its response. It asks for no compression, so the bytes that
// are counted are the bytes that are kept.
func exchange(conn io.ReadWriter, u *url.URL, maxBytes int) (Document, error) {
	req := &http.Request{Method: http.MethodGet, URL: u, Close: true, Header: http.Header{
		"User-Agent":      {"sipguard"},
		"Accept":          {"*/*"},
		"Accept-Encoding": {"identity"},
	}}
	if err := req.Write(conn); err != nil {
		return Document{}, failure(ErrUnreachable, err)
	}
	res, err := readHeader(conn, req)
	if err != nil {
		return Document{}, err
	}
	// res.Body is not closed, since that would read it to its end. The connection is.
	switch code := res.StatusCode; {
	case code/100 == 3:
		return Document{}, fmt.Errorf("%w: %d to %.64q", ErrRedirect, code, res.Header.Get("Location"))
	case code != http.StatusOK:
		return Document{}, fmt.Errorf("%w %d", ErrStatus, code)
	case res.ContentLength > int64(maxBytes):
		return Document{}, tooLarge("document", maxBytes, "bytes")
	}
	body, err := io.ReadAll(io.LimitReader(res.Body, min(int64(maxBytes), math.MaxInt64-1)+1))
	if err != nil {
		return Document{}, failure(ErrUnreachable, err)
	}
	if len(body) > maxBytes {
		return Document{}, tooLarge("document", maxBytes, "bytes")
	}
	mediaType, _, _ := strings.Cut(res.Header.Get("Content-Type"), ";")
	return Document{MediaType: strings.ToLower(strings.TrimSpace(mediaType)), Body: body}, nil
}

// readHeader reads up to the body of the final response. Interim ones count against the same limit.
func readHeader(conn io.Reader, req *http.Request) (*http.Response, error) {
	limited := &io.LimitedReader{R: conn, N: maxHeaderBytes}
	buffered := bufio.NewReader(limited)
	for {
		res, err := http.ReadResponse(buffered, req)
		switch {
		case err != nil && limited.N == 0:
			return nil, tooLarge("response header", maxHeaderBytes, "bytes")
		case err != nil:
			return nil, failure(ErrUnreachable, err)
		case res.StatusCode >= http.StatusOK:
			limited.N = math.MaxInt64
			return res, nil
		}
	}
}
