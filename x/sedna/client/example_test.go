package client_test

import (
	"fmt"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// examples/send is a whole program that sends a transfer to a running chain.
func ExampleQuoteStakes() {
	quote, err := client.QuoteStakes([]int64{25, 25, 25, 25}, types.DefaultParams(), 32<<10, client.DefaultOptions())
	if err != nil {
		panic(err)
	}
	fmt.Println(quote.Plan.Guarantee, quote.BytesPublished, quote.Fee)
	// Output: sampled 44908 452stake
}
