module example.com/guestchain

go 1.25.0

// go.work supplies Sedna from this checkout. A chain of your own runs `go get github.com/cosmos-sedna/sedna`.
require (
	cosmossdk.io/x/upgrade v0.2.0
	github.com/cosmos/cosmos-sdk v0.53.9
	github.com/cosmos/ibc-go/v10 v10.7.0
)
