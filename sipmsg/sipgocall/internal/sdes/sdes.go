// Package sdes reads and writes the keys of SRTP in SDP (RFC 4568).
package sdes

import (
	"crypto/rand"
	"encoding/base64"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/srtp/v3"
)

// A suite is a cipher, with the lengths of its master key and salt.
type suite struct {
	name      string
	profile   srtp.ProtectionProfile
	key, salt int
}

// suites are those of RFC 4568, Section 6.2, RFC 6188 and RFC 7714.
var suites = []suite{
	{"AES_CM_128_HMAC_SHA1_80", srtp.ProtectionProfileAes128CmHmacSha1_80, 16, 14},
	{"AES_CM_128_HMAC_SHA1_32", srtp.ProtectionProfileAes128CmHmacSha1_32, 16, 14},
	{"AES_256_CM_HMAC_SHA1_80", srtp.ProtectionProfileAes256CmHmacSha1_80, 32, 14},
	{"AES_256_CM_HMAC_SHA1_32", srtp.ProtectionProfileAes256CmHmacSha1_32, 32, 14},
	{"AEAD_AES_128_GCM", srtp.ProtectionProfileAeadAes128Gcm, 16, 12},
	{"AEAD_AES_256_GCM", srtp.ProtectionProfileAeadAes256Gcm, 32, 12},
}

// A Key is one crypto attribute: how its writer protects what it sends. The zero value means no SRTP.
type Key struct {
	tag         string
	suite       suite
	master, mki string
}

// Parse reads the value of a crypto attribute, and reports whether it can be used. Of several keys
// it takes the first, as the sender does.
func Parse(value string) (Key, bool) {
	fields := strings.Fields(value)
	if len(fields) < 3 || slices.ContainsFunc(fields[3:], changesProtection) {
		return Key{}, false
	}
	i := slices.IndexFunc(suites, func(s suite) bool { return strings.EqualFold(s.name, fields[1]) })
	first, _, _ := strings.Cut(fields[2], ";")
	method, info, _ := strings.Cut(first, ":")
	if _, err := strconv.ParseUint(fields[0], 10, 30); err != nil || i < 0 || !strings.EqualFold(method, "inline") {
		return Key{}, false
	}
	parts := strings.Split(info, "|")
	master, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(parts[0], "="))
	mki, ok := parseMKI(parts[len(parts)-1])
	if err != nil || !ok || len(master) != suites[i].key+suites[i].salt {
		return Key{}, false
	}
	return Key{tag: fields[0], suite: suites[i], master: string(master), mki: mki}, true
}

// changesProtection reports whether a session parameter is more than a hint (Section 6.3). Those
// that turn off encryption or authentication are among them.
func changesProtection(param string) bool {
	name, _, _ := strings.Cut(strings.ToUpper(param), "=")
	return name != "WSH" && name != "FEC_ORDER" && !strings.HasPrefix(name, "-")
}

// parseMKI reads "value:length". Text with no colon is a key or its lifetime, and gives no MKI.
func parseMKI(text string) (mki string, ok bool) {
	digits, size, found := strings.Cut(text, ":")
	if !found {
		return "", true
	}
	value, err := strconv.ParseUint(digits, 10, 64)
	length, _ := strconv.Atoi(size) // what is not a number gives 0
	number := new(big.Int).SetUint64(value)
	if err != nil || length < 1 || length > 128 || number.BitLen() > 8*length {
		return "", false
	}
	return string(number.FillBytes(make([]byte, length))), true
}

// IsZero reports whether there is no key.
func (k Key) IsZero() bool { return k.master == "" }

// Reply returns our own key for a stream whose peer has k: the same tag and suite (Section 5.1.2).
// It keeps the secret of the one that we had, if that fits.
func (k Key) Reply(had Key) Key {
	if k.IsZero() {
		return Key{}
	}
	if had.suite != k.suite {
		master := make([]byte, k.suite.key+k.suite.salt)
		rand.Read(master)
		had.master = string(master)
	}
	return Key{tag: k.tag, suite: k.suite, master: had.master}
}

// Same reports whether two keys protect alike, whatever their tags.
func (k Key) Same(other Key) bool {
	k.tag = other.tag
	return k == other
}

// Attribute returns the value of the crypto attribute for a key from [Key.Reply].
func (k Key) Attribute() string {
	return k.tag + " " + k.suite.name + " inline:" + base64.StdEncoding.EncodeToString([]byte(k.master))
}

// Context returns the state for one direction of a stream, which refuses replayed packets. It is
// nil for the zero key.
func (k Key) Context() (*srtp.Context, error) {
	if k.IsZero() {
		return nil, nil
	}
	const window = 64 // RFC 3711, Section 3.3.2
	options := []srtp.ContextOption{srtp.SRTPReplayProtection(window), srtp.SRTCPReplayProtection(window)}
	if k.mki != "" {
		options = append(options, srtp.MasterKeyIndicator([]byte(k.mki)))
	}
	return srtp.CreateContext([]byte(k.master[:k.suite.key]), []byte(k.master[k.suite.key:]), k.suite.profile, options...)
}
