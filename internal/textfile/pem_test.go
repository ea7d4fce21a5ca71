package textfile_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCertificatesAsPeopleSaveThem(t *testing.T) {
	ca := siptest.NewCA()
	first, second := ca.Signer("example.com"), ca.Signer("example.net")
	a, b := string(first.ChainPEM()), string(second.ChainPEM())
	files := savings(a + b)
	files["indented and spaced"] = "  " + strings.ReplaceAll(a+b, "\n", " \n\n  ")
	files["joined with no line end"] = strings.TrimSpace(a) + "\uFEFF" + b
	files["with a key and notes"] = "subject=caf\xe9\n" + a + string(first.KeyPEM()) + b + "the end"
	for name, file := range files {
		certs, err := textfile.Certificates([]byte(file))
		require.NoError(t, err, name)
		assert.Equal(t, slices.Concat(first.Chain, second.Chain), certs, name)
	}
	certs, err := textfile.Certificates(first.Chain[0].Raw)
	require.NoError(t, err)
	assert.Equal(t, first.Chain, certs)
}

func TestNoCertificateIsSkipped(t *testing.T) {
	good := string(siptest.NewCA().PEM())
	for file, cause := range map[string]string{
		"":                "neither DER nor PEM",
		"<html>":          "neither DER nor PEM",
		good + good[:200]: "1 of its 2 PEM blocks",
		strings.Replace(good, "M", "!", 1) + good: "1 of its 2 PEM blocks",
		good + strings.Replace(good, "M", "A", 1): "certificate number 2",
	} {
		certs, err := textfile.Certificates([]byte(file))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.ErrorContains(t, err, cause)
		assert.Nil(t, certs)
	}
}
