package fetch_test

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// No test here can reach another machine. The addresses in the tables go only to stub dialers,
// and the only real sockets are those of a test's own server on loopback.

const okHeader = "HTTP/1.1 200 OK\r\n"

type resolverFunc func(host string) ([]netip.Addr, error)

func (f resolverFunc) LookupNetIP(_ context.Context, _, host string) ([]netip.Addr, error) {
	return f(host)
}

func resolveTo(texts ...string) resolverFunc {
	return func(string) (addrs []netip.Addr, err error) {
		for _, text := range texts {
			addrs = append(addrs, netip.MustParseAddr(text))
		}
		return addrs, nil
	}
}

type dialerFunc func(ctx context.Context, address string) (net.Conn, error)

func (f dialerFunc) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	return f(ctx, address)
}

func networks(text string) sipmsg.Networks {
	return sipmsg.Networks{netip.MustParsePrefix(text)}
}

func newClient(t *testing.T, config fetch.Config) *fetch.Client {
	client, err := fetch.New(config)
	require.NoError(t, err)
	return client
}

// attempt fetches with a dialer that connects nowhere, and returns what it was asked for.
func attempt(t *testing.T, config fetch.Config, url string) (dialled []string, err error) {
	config.Dialer = dialerFunc(func(_ context.Context, address string) (net.Conn, error) {
		dialled = append(dialled, address)
		return nil, errors.New("no network")
	})
	_, err = newClient(t, config).Get(t.Context(), url, 100)
	return dialled, err
}

// pipedClient returns a client whose every connection is an in-memory one to serve. A request
// has been read when serve is called.
func pipedClient(t *testing.T, serve func(w io.ReadWriter, req *http.Request)) *fetch.Client {
	ca := siptest.NewCA()
	server := &tls.Config{Certificates: []tls.Certificate{ca.TLS("example.com", "*.example.com")}, SessionTicketsDisabled: true}
	return newClient(t, fetch.Config{
		Allow: networks("192.0.2.0/24"), TLSRoots: ca.Pool(), Resolver: resolveTo("192.0.2.1"),
		Dialer: dialerFunc(func(context.Context, string) (net.Conn, error) {
			near, far := net.Pipe()
			go func() {
				defer func() { _ = far.Close() }()
				conn := tls.Server(far, server)
				if req, err := http.ReadRequest(bufio.NewReader(conn)); err == nil {
					serve(conn, req)
					_ = conn.CloseWrite()
				}
			}()
			return near, nil
		}),
	})
}

func send(w io.Writer, text string) bool {
	_, err := io.WriteString(w, text)
	return err == nil
}

func stall(r io.Reader) {
	_, _ = io.Copy(io.Discard, r)
}

// trickle sends a byte each second of a synctest bubble's clock, until the client hangs up.
func trickle(w io.ReadWriter) {
	gone := make(chan struct{})
	go func() { stall(w); close(gone) }()
	for send(w, "x") {
		select {
		case <-time.After(time.Second):
		case <-gone:
		}
	}
}

func TestRefusesURLsBeforeAnyLookUp(t *testing.T) {
	resolver := resolverFunc(func(host string) ([]netip.Addr, error) {
		t.Errorf("%s was looked up", host)
		return nil, nil
	})
	for _, url := range []string{
		"", "example.com/c", "//example.com/c", "http://example.com/", "ftp://example.com/", "file:///c.pem", "data:,x",
		"https:example.com", "https:///c", "https://:443/", "https://./", "https://user@example.com/", "https://@example.com/",
		"https://example.com:pw@example.org/", "https://example.com:0/", "https://example.com:65536/", "https://example.com:x/",
		"https://example.com/a b", "https://example.com/\r\nHost: x", "https://exämple.com/", `https://example.com\@example.org/`,
		"https://example.com/" + strings.Repeat("a", 2048),
	} {
		dialled, err := attempt(t, fetch.Config{Resolver: resolver}, url)
		assert.ErrorIs(t, err, fetch.ErrURL, "%.40q", url)
		assert.Empty(t, dialled)
	}
}

func TestRefusesAddressesThatAreNotPublic(t *testing.T) {
	for kind, addrs := range map[string]string{
		"loopback":          "127.0.0.1 127.255.255.254 ::1",
		"unspecified":       "0.0.0.0 0.1.2.3 ::",
		"private":           "10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 fc00::1 fdff::1 fec0::1",
		"link-local":        "169.254.0.1 169.254.255.254 fe80::1 fe80::1%eth0",
		"carrier-grade NAT": "100.64.0.0 100.127.255.255",
		"multicast":         "224.0.0.1 239.255.255.250 ff02::1 ff0e::1",
		"reserved":          "192.0.0.8 198.18.0.1 240.0.0.1 255.255.255.255 100::1 192.0.2.1 2001:db8::1 3fff::1",
		"IPv4 in IPv6":      "::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 ::ffff:0:10.0.0.1",
		"NAT64":             "64:ff9b::127.0.0.1 64:ff9b::10.0.0.1 64:ff9b::10.0.0.1%eth0 64:ff9b:1::1",
		"6to4 and Teredo":   "2002:7f00:1:: 2002:a00:1::1 192.88.99.1 2001::1",
		"with a zone":       "2600::1%eth0",
	} {
		t.Run(kind, func(t *testing.T) {
			for addr := range strings.FieldsSeq(addrs) {
				literal := netip.AddrPortFrom(netip.MustParseAddr(addr), 443).String()
				for _, host := range []string{"example.com", strings.ReplaceAll(literal, "%", "%25")} {
					dialled, err := attempt(t, fetch.Config{Resolver: resolveTo(addr)}, "https://"+host+"/")
					assert.ErrorIs(t, err, fetch.ErrAddress, "%s at %s", addr, host)
					assert.Empty(t, dialled)
				}
			}
		})
	}
}

func TestDialsOnlyTheAddressesThatItChecked(t *testing.T) {
	t.Setenv("HTTPS_PROXY", "http://proxy.invalid:3128")
	t.Setenv("ALL_PROXY", "socks5://proxy.invalid:1080")
	for name, tt := range map[string]struct{ answers, want string }{
		"next to private ranges": {"11.0.0.1 172.32.0.1 100.128.0.1", "11.0.0.1:8443 172.32.0.1:8443 100.128.0.1:8443"},
		"public among private":   {"127.0.0.1 ::ffff:11.0.0.1 10.9.9.9", "11.0.0.1:8443"},
		"public through NAT64":   {"64:ff9b::11.0.0.1", "[64:ff9b::b00:1]:8443"},
		"an allowed network":     {"10.2.0.1 ::ffff:10.1.0.1", "10.1.0.1:8443"},
		"three, of both kinds":   {"2600::1 2600::2 2600::3 2600::4 11.0.0.1", "[2600::1]:8443 11.0.0.1:8443 [2600::3]:8443"},
	} {
		t.Run(name, func(t *testing.T) {
			lookUps := 0
			resolver := resolverFunc(func(host string) ([]netip.Addr, error) {
				lookUps++
				assert.Equal(t, "example.com", host)
				return resolveTo(strings.Fields(tt.answers)...)(host)
			})
			dialled, err := attempt(t, fetch.Config{Resolver: resolver, Allow: networks("10.1.0.0/16")}, "HTTPS://Example.COM:8443/")
			assert.ErrorIs(t, err, fetch.ErrUnreachable)
			assert.Equal(t, strings.Fields(tt.want), dialled)
			assert.Equal(t, 1, lookUps, "a second look-up could give another answer")
		})
	}
}

func TestANameWithNoAddressIsUnreachable(t *testing.T) {
	for _, resolver := range []resolverFunc{resolveTo(), func(string) ([]netip.Addr, error) { return nil, errors.New("no such host") }} {
		_, err := attempt(t, fetch.Config{Resolver: resolver}, "https://example.com/")
		assert.ErrorIs(t, err, fetch.ErrUnreachable)
	}
}

func TestEachResponseHasItsOwnResult(t *testing.T) {
	for name, tt := range map[string]struct {
		response string
		want     error
	}{
		"with a length":         {okHeader + "Content-Length: 5\r\n\r\nhello", nil},
		"in chunks":             {okHeader + "Transfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n", nil},
		"ended by closing":      {"HTTP/1.0 200 OK\r\n\r\nhello", nil},
		"after early hints":     {"HTTP/1.1 103 Early Hints\r\n\r\n" + okHeader + "\r\nhello", nil},
		"a redirect":            {"HTTP/1.1 302 Found\r\nLocation: https://example.com/b\r\n\r\n", fetch.ErrRedirect},
		"not found":             {"HTTP/1.1 404 Not Found\r\n\r\nhello", fetch.ErrStatus},
		"a part":                {"HTTP/1.1 206 Partial Content\r\n\r\nhello", fetch.ErrStatus},
		"a length past limit":   {okHeader + "Content-Length: 99999999999\r\n\r\n", fetch.ErrTooLarge},
		"a body past the limit": {okHeader + "\r\nhello!", fetch.ErrTooLarge},
		"many tiny headers":     {okHeader + strings.Repeat("A: b\r\n", 10_000) + "\r\nhello", fetch.ErrTooLarge},
		"hints without end":     {strings.Repeat("HTTP/1.1 103 Early Hints\r\n\r\n", 2_000), fetch.ErrTooLarge},
		"cut short":             {okHeader + "Content-Length: 5\r\n\r\nhel", fetch.ErrUnreachable},
		"not HTTP":              {"\x1b[2JSSH-2.0\r\n", fetch.ErrUnreachable},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			client := pipedClient(t, func(w io.ReadWriter, _ *http.Request) { requests.Add(1); send(w, tt.response) })
			doc, err := client.Get(t.Context(), "https://example.com/a", 5)
			require.ErrorIs(t, err, tt.want)
			assert.EqualValues(t, 1, requests.Load())
			if err == nil {
				assert.Equal(t, "hello", string(doc.Body))
			} else {
				assert.NotContains(t, err.Error(), "\x1b")
				assert.Contains(t, err.Error(), "https://example.com/a")
			}
		})
	}
}

func TestTimeoutCoversTheWholeFetch(t *testing.T) {
	silent := func(dial dialerFunc) func(*testing.T) *fetch.Client {
		return func(t *testing.T) *fetch.Client {
			return newClient(t, fetch.Config{Allow: networks("192.0.2.0/24"), Resolver: resolveTo("192.0.2.1", "192.0.2.2"), Dialer: dial})
		}
	}
	serving := func(start string, then func(io.ReadWriter)) func(*testing.T) *fetch.Client {
		return func(t *testing.T) *fetch.Client {
			return pipedClient(t, func(w io.ReadWriter, _ *http.Request) { send(w, start); then(w) })
		}
	}
	for name, client := range map[string]func(*testing.T) *fetch.Client{
		"no connection":      silent(func(ctx context.Context, _ string) (net.Conn, error) { <-ctx.Done(); return nil, ctx.Err() }),
		"no handshake":       silent(func(context.Context, string) (net.Conn, error) { near, _ := net.Pipe(); return near, nil }),
		"no response":        serving("H", func(w io.ReadWriter) { stall(w) }),
		"a trickling header": serving(okHeader+"X: ", trickle),
		"a trickling body":   serving(okHeader+"\r\n", trickle),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				_, err := client(t).Get(t.Context(), "https://example.com/", 100)
				assert.ErrorIs(t, err, fetch.ErrTimeout)
				assert.Equal(t, 5*time.Second, time.Since(start))

				ctx, cancel := context.WithCancel(t.Context())
				time.AfterFunc(time.Second, cancel)
				_, err = client(t).Get(ctx, "https://example.com/", 100)
				assert.ErrorIs(t, err, context.Canceled)
				assert.Equal(t, 6*time.Second, time.Since(start))
			})
		})
	}
}

func TestReachesLoopbackOnlyWhenAllowedAndTrusted(t *testing.T) {
	ca := siptest.NewCA()
	large := strings.Repeat("x", 1<<20)
	var connections atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "Text/Plain; charset=utf-8")
		send(w, r.RequestURI+large)
	}))
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { connections.Add(1); return ctx }
	server.TLS = &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}}
	server.StartTLS()
	defer server.Close()
	get := func(config fetch.Config, url string) (fetch.Document, error) {
		config.Timeout = time.Minute
		return newClient(t, config).Get(t.Context(), url, 2<<20)
	}
	loopback := networks("127.0.0.1/32")

	_, err := get(fetch.Config{TLSRoots: ca.Pool()}, server.URL)
	assert.ErrorIs(t, err, fetch.ErrAddress)
	_, err = newChains(t, ca, fetch.ChainsConfig{}).Get(t.Context(), server.URL, noon)
	assert.ErrorIs(t, err, fetch.ErrAddress)
	assert.Zero(t, connections.Load())

	_, err = get(fetch.Config{Allow: loopback, TLSRoots: siptest.NewCA().Pool()}, server.URL)
	assert.ErrorIs(t, err, fetch.ErrTLS)
	_, err = get(fetch.Config{Allow: loopback, TLSRoots: ca.Pool(), Resolver: resolveTo("127.0.0.1")}, strings.Replace(server.URL, "127.0.0.1", "example.com", 1))
	assert.ErrorIs(t, err, fetch.ErrTLS, "the certificate is for another name")

	doc, err := get(fetch.Config{Allow: loopback, TLSRoots: ca.Pool()}, server.URL+"/a%2Fb?c=1#d")
	require.NoError(t, err)
	assert.Equal(t, fetch.Document{MediaType: "text/plain", Body: []byte("/a%2Fb?c=1" + large)}, doc)
}

func TestNewNamesTheWrongField(t *testing.T) {
	_, err := fetch.New(fetch.Config{Timeout: -1})
	assert.ErrorContains(t, err, "Config.Timeout")
	_, err = fetch.NewChains(siptest.NewCA().Pool(), fetch.ChainsConfig{MaxFetches: -1})
	assert.ErrorContains(t, err, "ChainsConfig.MaxFetches")
	_, err = fetch.NewChains(nil, fetch.ChainsConfig{})
	assert.ErrorContains(t, err, "roots")
}
