package redisstore_test

import (
	"context"
	"log"

	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/redisstore"
)

func Example() {
	store, err := redisstore.Open("redis://redis.example.com:6379/0", redisstore.Config{})
	if err != nil {
		log.Fatal(err)
	}
	engine, err := analytics.New(analytics.Config{Store: store})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go engine.Run(ctx)
}
