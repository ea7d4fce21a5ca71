// Package jws signs and verifies the one kind of JSON Web Signature that SIP uses: compact form
// (RFC 7515, Section 7.1), ES256 (RFC 7518, Section 3.4), a JSON object as payload, and the
// signer's certificate named by x5u. Cards and PASSporTs are both of this kind.
//
// To sign, make a [Signer] once and call [Signer.AppendToken]. To verify, call [Parser.Parse],
// get the certificate that the header names, and call [Token.Verify] before you believe a claim.
//
// github.com/golang-jwt/jwt signs and verifies. Its parser is not used: that has no limits, takes
// the last of two members with one name, and knows nothing of crit, typ or x5u.
//
// Claims are read through [Value] and not through encoding/json's structs, which would match
// member names in any case and let a repeated member pass.
package jws
