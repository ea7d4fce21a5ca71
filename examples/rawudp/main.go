// Rawudp answers each INVITE with a 608 and a link of its own, straight from a UDP socket. It shows
// sipguard with no SIP stack: bytes in, a verdict, bytes out.
//
//	rawudp -sip 127.0.0.1:5060
package main

import (
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func main() {
	sipAddr := flag.String("sip", "127.0.0.1:5060", "listen for SIP on UDP at `ADDR`")
	httpsAddr := flag.String("https", "127.0.0.1:0", "serve the cards at `ADDR`")
	state := flag.String("state", "rawudp-state", "keep keys in `DIR`")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	logger := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if err := run(*sipAddr, *httpsAddr, *state, logger); err != nil {
		logger.Error("stopped", "error", err)
		os.Exit(1)
	}
}

func run(sipAddr, httpsAddr, statePath string, logger *slog.Logger) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	state, err := statedir.Open(statePath)
	if err != nil {
		return err
	}
	keys := seal.NewKeyring()
	certificate, tlsErr := state.TLS()
	signer, signerErr := state.Signer()
	if err := errors.Join(tlsErr, signerErr, state.LoadKeyring(keys)); err != nil {
		return err
	}
	web, err := httpserver.Listen(httpsAddr, httpserver.Config{Certificate: func() *tls.Certificate { return &certificate }})
	if err != nil {
		return err
	}
	card := jwscard.Card{Name: "Call screening", Emails: []string{"redress@example.com"}}
	blocker, err := jwscard.NewBlocker("https://"+web.Addr()+"/cards", card, signer, jwscard.BlockerConfig{Keys: keys})
	if err != nil {
		return err
	}
	conn, err := net.ListenPacket("udp", sipAddr)
	if err != nil {
		return err
	}

	group, ctx := errgroup.WithContext(ctx)
	context.AfterFunc(ctx, func() { _ = conn.Close() }) // which ends serve
	group.Go(func() error { return web.Serve(ctx, blocker) })
	group.Go(func() error { return serve(ctx, conn.(*net.UDPConn), blocker) })
	logger.Info("ready", "sip", conn.LocalAddr(), "https", web.Addr(), "state", statePath)
	return group.Wait()
}
