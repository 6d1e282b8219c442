package settings

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/auth"
)

func (s *Settings) readKeys() error {
	name := s.root.Routing.GetKeychain()
	if name == "" {
		return nil
	}
	chain := s.root.Keychain[name]
	if chain == nil || len(chain.Key) == 0 {
		return refuse("/routing/config/keychain", "/keychains has no keychain %q with a key; it has %q", name, sortedNames(s.root.Keychain))
	}
	for _, id := range slices.Sorted(maps.Keys(chain.Key)) {
		entry := chain.Key[id]
		send, receive := entry.GetSendLifetime(), entry.GetReceiveLifetime()
		key := auth.Key{
			ID: id, Algorithm: auth.Algorithm(entry.GetCryptoAlgorithm().String()), Secret: []byte(entry.GetSecretKey()),
			Send:    auth.Lifetime{Start: instant(send.GetStartTime()), End: instant(send.GetEndTime())},
			Receive: auth.Lifetime{Start: instant(receive.GetStartTime()), End: instant(receive.GetEndTime())},
		}
		s.Auth.Keys = append(s.Auth.Keys, key)
	}
	s.Auth.Permissive = s.root.Routing.GetAcceptUnauthenticated()
	if err := s.Auth.Validate(); err != nil {
		return refuse(fmt.Sprintf("/keychains/keychain[name=%s]", name), "%v", err)
	}
	return nil
}

func instant(nanoseconds uint64) time.Time {
	if nanoseconds == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(min(nanoseconds, math.MaxInt64)))
}
