// Package devnet makes and runs a network of validators on loopback.
package devnet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/cometbft/cometbft/libs/tempfile"
)

const (
	// ChainID is every devnet's chain id.
	ChainID = "sedna-devnet"
	// markerFile shows that a home is a devnet's.
	markerFile = "devnet.json"
)

// Service is one of the ports that a node listens on.
type Service int

// The services, in the order of their ports. Node i has the PortsPerNode ports from BasePort + i × PortsPerNode.
const (
	RPC Service = iota
	P2P
	GRPC
	Ingress
	API
	PortsPerNode = 5
)

// Network is a devnet's home. It is also the home of a client.
type Network struct {
	Home       string        `json:"-"`
	Validators int           `json:"validators"`
	BasePort   int           `json:"base_port"`
	BlockTime  time.Duration `json:"-"`
	// RoundTrip, if not 0, lies between the validators, and in front of each RPC and ingress.
	RoundTrip time.Duration `json:"round_trip,omitempty"`
	// Complete is false until every file has been written.
	Complete bool `json:"complete"`
}

// NodeHome is the home of validator i.
func (n Network) NodeHome(i int) string { return filepath.Join(n.Home, fmt.Sprintf("node%d", i)) }

// Address is the host:port of one of validator i's services.
func (n Network) Address(i int, service Service) string {
	return fmt.Sprintf("127.0.0.1:%d", n.BasePort+i*PortsPerNode+int(service))
}

// Operator names validator i's key in the keyring.
func Operator(i int) string { return fmt.Sprintf("validator%d", i) }

// open returns the network in a home, or nil if the home is missing or empty.
func open(home string) (*Network, error) {
	entries, err := os.ReadDir(home)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	n := &Network{Home: home}
	if encoded, err := os.ReadFile(filepath.Join(home, markerFile)); err != nil || json.Unmarshal(encoded, n) != nil || n.Validators < 1 {
		return nil, fmt.Errorf("%s is not empty and devnet did not make it, so it is left alone; give --home a new directory", home)
	}
	return n, nil
}

func (n Network) mark() error {
	encoded, err := json.Marshal(n)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(n.Home, 0o700); err != nil {
		return err
	}
	return tempfile.WriteFileAtomic(filepath.Join(n.Home, markerFile), encoded, 0o600)
}
