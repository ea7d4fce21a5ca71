// Package stir tells who signed a request, and signs yours. It reads and writes the Identity
// header (RFC 8224) with a full-form PASSporT (RFC 8225), plain or SHAKEN (RFC 8588), for
// telephone numbers and for SIP URIs.
//
// Make a [Verifier] with the roots of the authorities that you trust, and put it in a
// [sipmsg.Trust]. Every defence then knows a signed caller from one who only claims a name:
//
//	verifier, err := stir.NewVerifier(roots, stir.VerifierConfig{})
//	trust := sipmsg.Trust{STIR: verifier}
//
// A valid signature does not always vouch for the caller. With attestation B or C, the carrier
// says that it does not know whether the number is the caller's own. [Verifier.Verify] returns
// any valid [Passport], for you to weigh. [Verifier.VerifyIdentity], which a Trust relies on, returns
// only a caller whom the signer vouches for.
//
// A forwarded call counts if div PASSporTs (RFC 8946) lead from the signed callee to you. For
// revocation, give [fetch.Revocations.Check] to the config's Chains.
//
// A [Signer] adds the header to a request whose sender you have authenticated, and
// [Signer.SignDiversion] adds one to a call that you forward.
package stir
