package jws

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	_ "crypto/sha256" // golang-jwt asks package crypto for it
	"encoding/asn1"
	"errors"
	"math/big"

	"github.com/golang-jwt/jwt/v5"
)

// A JWS holds R and S side by side (RFC 7518, Section 3.4).
const (
	scalarSize    = 32
	signatureSize = 2 * scalarSize
)

// es256 is not jwt.SigningMethodES256, a variable that any package in the program can change.
func es256() *jwt.SigningMethodECDSA {
	return &jwt.SigningMethodECDSA{Name: algorithm, Hash: crypto.SHA256, KeySize: scalarSize, CurveBits: 8 * scalarSize}
}

func sign(key crypto.Signer, message string) ([]byte, error) {
	if private, ok := key.(*ecdsa.PrivateKey); ok {
		return es256().Sign(message, private)
	}
	// golang-jwt takes only a key that is in memory. One in a KMS or an HSM answers in ASN.1 DER.
	der, err := crypto.SignMessage(key, rand.Reader, []byte(message), crypto.SHA256)
	if err != nil {
		return nil, err
	}
	return fromDER(der)
}

var errNotDER = errors.New("the key returned something other than a P-256 signature in ASN.1 DER")

func fromDER(der []byte) ([]byte, error) {
	var scalars []*big.Int
	if rest, err := asn1.Unmarshal(der, &scalars); err != nil || len(rest) > 0 || len(scalars) != 2 {
		return nil, errNotDER
	}
	signature := make([]byte, signatureSize)
	for i, scalar := range scalars {
		if scalar.Sign() < 0 || scalar.BitLen() > 8*scalarSize {
			return nil, errNotDER
		}
		scalar.FillBytes(signature[i*scalarSize:][:scalarSize])
	}
	return signature, nil
}
