package cli

import (
	"fmt"

	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// transferBytes is about the size of a bank transfer as a payload.
	transferBytes = 400
	// leastCapacity holds a whole transfer with its header, which is what a lone validator is sent.
	leastCapacity = 768
)

// checkCap fails if the node's own limits would lose its votes or refuse what senders plan for it.
// capacity is what its running ingress advertises, and budget what the chain allows it.
func checkCap(config ingress.Config, capacity, budget int, remoteSigner bool) error {
	switch {
	case remoteSigner && max(config.MaxExtensionBytes, capacity) > ingress.RemoteSignerBytes:
		return fmt.Errorf("a remote signer carries %d bytes and larger votes are lost: set max-extension-bytes to 0 and restart", ingress.RemoteSignerBytes)
	case budget < leastCapacity:
		return fmt.Errorf("the chain gives it %d bytes a height, and a transfer can take %d: governance sets max_lane_bytes", budget, leastCapacity)
	case capacity < leastCapacity:
		return fmt.Errorf("it carries %d bytes a height, and a transfer can take %d: raise max-extension-bytes and restart", capacity, leastCapacity)
	case config.MaxExtensionBytes != 0 && config.MaxExtensionBytes < leastCapacity:
		return fmt.Errorf("after a restart it will carry under %d bytes a height: raise max-extension-bytes", config.MaxExtensionBytes)
	case config.MaxPayerBytes < capacity:
		return fmt.Errorf("senders plan on %d bytes a height, and max-payer-bytes refuses more than %d: raise it and restart", capacity, config.MaxPayerBytes)
	case config.MaxPoolBytes < capacity:
		return fmt.Errorf("senders plan on %d bytes a height, and max-pool-bytes refuses more than %d: raise it and restart", capacity, config.MaxPoolBytes)
	}
	return nil
}

func priceFinding(info *types.InfoResponse, params types.Params) finding {
	price := formatPrice(info.BytePrice)
	if types.CheckPrice(params.MinBytePrice, info.BytePrice) != nil {
		return finding{"price", verdictWarn, price + " a byte, as it is in demand; senders who offer the minimum leave it out"}
	}
	return finding{"price", verdictOK, price + " a byte, the minimum"}
}

func roomFinding(info *types.InfoResponse, config ingress.Config) finding {
	if int(info.QueuedBlocks) > config.MaxBacklogBlocks {
		return finding{"room", verdictFail, fmt.Sprintf("the chain's queue is %d blocks behind, so new transactions are refused", info.QueuedBlocks)}
	}
	var all, withoutDeposit uint32
	for _, open := range info.Heights {
		all = max(all, open.Room.Bytes)
		withoutDeposit = max(withoutDeposit, open.RoomWithoutDeposit.Bytes)
	}
	if withoutDeposit < all {
		return finding{"room", verdictWarn, fmt.Sprintf("%d bytes at a height, of which senders with no deposit get %d", all, withoutDeposit)}
	}
	return finding{"room", verdictOK, fmt.Sprintf("%d bytes at a height", all)}
}
