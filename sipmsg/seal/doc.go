// Package seal turns a few bytes into a token that only its maker can read,
// and that nobody can forge or guess. The defences put such tokens in links,
// ids and cookies, so that they store nothing for a request that they refuse.
//
// Most programs only hand a [Keyring] to a defence. [NewKeyring] makes one,
// [Keyring.Save] writes it down, and [LoadKeyring] reads it back after a restart
// or on another node. Nodes with the same keyring open one another's tokens.
//
// # Rotation
//
// One key of a keyring seals, and all of them open. On a single node, call
// [Keyring.Rotate]. With several, no node may seal under a key that another
// lacks, so take two steps: [Keyring.Add] a key and have every node
// [Keyring.Reload] the file, then [Keyring.Use] that key and have them reload
// again. [Keyring.Retire] the old key when its tokens no longer matter.
//
// # The file
//
// After the line that names the format, each line holds a key's number, its
// role and 32 bytes in hexadecimal. A line that starts with # is a comment.
//
//	sipguard-seal 1
//	2 seal 5f0c…
//	1 open 9b41…
//
// # The token
//
// A token is the unpadded base64url of a version byte, the low byte of the
// key's number, 4 bytes of salt, a random 12-byte nonce, and the payload under
// AES-256-GCM with its 16-byte tag. The AES key is derived from the keyring's key
// and the salt by HKDF-SHA-256.
//
// GCM allows 2^32 random nonces under one key, which 100,000 calls a second
// would use up in half a day. So each process draws its own salt, and a new
// one after 2^28 tokens, and no amount of traffic forces a rotation.
package seal
