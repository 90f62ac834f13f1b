package cache

import (
	"context"
	"errors"
	"time"
)

// ErrOnlyLocal is the error of a purge that could not be told to other nodes.
var ErrOnlyLocal = errors.New("the shared store cannot be reached, so the purge was only local; it will be sent when the store is back")

// Tier is a store behind the memory of several nodes. Only fetches and purges go
// to it, never a hit. It has no errors to report to a fetch, which goes on alone.
type Tier interface {
	// Trusts reports whether what was fetched at this time may still answer. It may
	// not if this node could have missed a purge of it.
	Trusts(fetched time.Time) bool
	// Claim looks for a request's entry. If there is no fresh one and collapse is
	// set, it waits for another node's fetch or makes this one the cluster's.
	Claim(ctx context.Context, miss *Miss, collapse bool) Claim
	// Announce tells the other nodes of a purge and waits for them. It returns the
	// names of those that did not confirm it, or ErrOnlyLocal. If a client is
	// waiting, it gives up on a silent store as soon as a fetch would. The definition
	// is a digest of the routes by which the selector was worked out.
	Announce(ctx context.Context, selector Selector, definition string, clientWaits bool) (unconfirmed []string, err error)
}

// Claim is one fetch's dealings with a Tier. The first call that ends it counts.
type Claim interface {
	// Entry returns what the tier holds for the request, fresh or not, or nil.
	Entry() *Entry
	// Passed reports whether it waited for a response that could not be shared.
	Passed() bool
	// Share ends the claim with a whole response.
	Share(entry *Entry)
	// Pass ends it and sends all who wait to fetch for themselves. With drop, the
	// tier's own entry goes too.
	Pass(drop bool)
	// Release ends it and lets another node take over.
	Release()
}

// noTier is the Tier of a cache that has none, and its Claim.
type noTier struct{}

func (noTier) Trusts(time.Time) bool                                              { return true }
func (noTier) Claim(context.Context, *Miss, bool) Claim                           { return noTier{} }
func (noTier) Announce(context.Context, Selector, string, bool) ([]string, error) { return nil, nil }
func (noTier) Entry() *Entry                                                      { return nil }
func (noTier) Passed() bool                                                       { return false }
func (noTier) Share(*Entry)                                                       {}
func (noTier) Pass(bool)                                                          {}
func (noTier) Release()                                                           {}

// Join puts a tier behind the cache. It must come before the cache's first use.
func (c *Cache) Join(tier Tier) { c.tier = tier }

// Announce makes a purge, which has been done here, hold on the other nodes.
func (c *Cache) Announce(ctx context.Context, selector Selector, definition string, clientWaits bool) ([]string, error) {
	return c.tier.Announce(ctx, selector, definition, clientWaits)
}

// Find follows a key to a request's entry through get, which returns nil for an
// empty slot. It returns the last slot that it tried, and whether the key has
// entries for other requests.
func Find(key Key, headers Headers, get func(slot Key) *Entry) (entry *Entry, slot Key, varies bool) {
	if entry, slot = get(key), key; entry != nil && entry.IsSignpost() {
		slot, varies = slotFor(key, entry.Vary, headers), true
		entry = get(slot)
	}
	if entry != nil && !entry.suits(headers) {
		return nil, slot, true
	}
	return entry, slot, varies
}
