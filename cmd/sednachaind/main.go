// Command sednachaind is the node and the command line of sednachain.
package main

import (
	"github.com/cosmos-sedna/sedna/internal/tooling/node"
)

func main() { node.Main(node.NewApp) }
