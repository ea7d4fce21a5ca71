package seal_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

func Example() {
	here := seal.NewKeyring()
	token := string(here.Seal(nil, "greeting", []byte("hello"), "+12025550100"))
	here.Rotate()

	// Another node reads the same key file.
	there, err := seal.ParseKeyring(here.Export())
	if err != nil {
		log.Fatal(err)
	}
	payload, err := there.Open(nil, "greeting", token, "+12025550100")
	fmt.Println(string(payload), err)
	_, err = there.Open(nil, "greeting", token, "+12025550199")
	fmt.Println(err)
	// Output:
	// hello <nil>
	// seal: invalid token
}
