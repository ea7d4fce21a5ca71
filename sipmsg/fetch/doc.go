// Package fetch follows URLs that strangers chose: the link in a 608, the x5u of a signature, the
// picture of a challenge. Whoever sends such a URL must not be able to reach your own network
// through you, nor to hold up other people's calls.
//
// A [Client] gets one document. It speaks HTTPS alone, follows no redirect, ignores the proxies
// that the environment names, and connects only to public addresses. It checks the very address
// that it dials, so a name that changes its answer gains nothing. [Config.Allow] opens networks
// of your own.
//
// [Chains] turns an x5u into a certificate chain that leads to your roots, and remembers it. The
// verifiers of jwscard and stir each make one from the [ChainsConfig] in their own config.
// [Revocations] keeps the lists of revoked certificates that they can obey.
//
// Whatever fetches takes a [Source], so a unit test can hand it [Fixed] and use no network.
package fetch
