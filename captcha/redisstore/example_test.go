package redisstore_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func Example() {
	store, err := redisstore.Open("rediss://redis.example.com:6379/0", redisstore.Config{})
	if err != nil {
		log.Fatal(err)
	}
	keys := seal.NewKeyring() // in service, seal.ParseKeyring of a file that every node has
	_, err = captcha.New("https://sip.example.com/captcha", puzzle.Default(), captcha.Config{Keys: keys, Store: store})
	fmt.Println(err, store.Close())
	// Output: <nil> <nil>
}
