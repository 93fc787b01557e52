package payload

import (
	"cosmossdk.io/store/gaskv"
	storetypes "cosmossdk.io/store/types"
)

// cappedStore charges every access to a second meter. The host's ante handler puts a meter of its own
// in the context, so only the store can stop it short of the gas limit that the payload declares.
type cappedStore struct {
	branch
	meter storetypes.GasMeter
}

// branch is embedded under this name, since CacheMultiStore is also the name of one of its methods.
type branch = storetypes.CacheMultiStore

func (s cappedStore) GetKVStore(key storetypes.StoreKey) storetypes.KVStore {
	config := storetypes.KVGasConfig()
	if _, transient := key.(*storetypes.TransientStoreKey); transient {
		config = storetypes.TransientGasConfig()
	}
	return gaskv.NewStore(s.branch.GetKVStore(key), s.meter, config)
}

func (s cappedStore) CacheMultiStore() storetypes.CacheMultiStore {
	return cappedStore{s.branch.CacheMultiStore(), s.meter}
}
