package cache

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

// flight is one fetch. It belongs to the cache and not to the request that
// started it, so it carries on if that client leaves.
type flight struct {
	cache  *Cache
	miss   *Miss
	slot   Key
	ctx    context.Context
	cancel context.CancelFunc
	fill   *fill
	// collapses is false for a fetch that nobody is to wait for, on any node.
	collapses bool
	began     time.Time
	claim     Claim

	// head is written under cache.mu, and final once headed is closed.
	head   head
	headed chan struct{}
	// dismissed is closed to send all but the leader to fetch for themselves.
	dismissed chan struct{}

	// Guarded by cache.mu.
	leaderLeft bool
	purged     bool
	// purgedTags were purged while the response's own tags were still unknown.
	purgedTags []Set
}

// head is how a fetch began: with an error, or with a response.
type head struct {
	err   error
	entry *Entry
	// stored is set if the entry is whole and came from the store.
	stored bool
	// fresh is false for a response that each request has to revalidate.
	fresh       bool
	revalidated bool
	// private is the body of a response that only the leader may have.
	private io.ReadCloser
	reason  Reason
}

func newFlight(ctx context.Context, cache *Cache, miss *Miss, slot Key) *flight {
	f := &flight{cache: cache, miss: miss, slot: slot, fill: newFill(), headed: make(chan struct{}), dismissed: make(chan struct{})}
	f.ctx, f.cancel = context.WithCancel(context.WithoutCancel(ctx))
	return f
}

func (f *flight) run() {
	// The generation comes first: what is found now must not outlive a purge either.
	since, storeErr := f.cache.store.Generation(f.ctx)
	// Another flight may have landed between the leader's miss and its boarding.
	found := f.cache.Lookup(f.ctx, f.miss.Key, f.miss.Headers, f.cache.now())
	if found.Presence != Fresh {
		f.claim = f.cache.tier.Claim(f.ctx, f.miss, f.collapses)
		defer f.claim.Release()
		found = f.adopt(f.claim.Entry(), found, since)
	}
	if found.Presence == Fresh {
		f.endWith(head{entry: found.Entry, stored: true, fresh: true})
		return
	}
	if f.claim.Passed() {
		f.dismiss()
	}
	sent := f.cache.now()
	response, revalidated, err := f.ask(found.Entry)
	if err != nil {
		f.endWith(head{err: err})
		return
	}
	verdict := f.miss.Policy.judge(exchange{Response: response, request: f.miss.Headers, sent: sent, received: f.cache.now()})
	h := head{entry: f.newEntry(response, verdict, sent), reason: verdict.reason, fresh: verdict.ttl > 0, revalidated: revalidated}
	if revalidated {
		h.entry.Tags = slices.Compact(slices.Sorted(slices.Values(slices.Concat(h.entry.Tags, found.Entry.Tags))))
	}
	if verdict.reason != "" {
		f.decline(response, found.Entry)
		h.private = &cancelOnClose{response.Body, f.cancel}
		f.endWith(h)
		return
	}
	defer f.cancel()
	defer response.Body.Close()
	f.receive(h, response, found.Entry, func(entry *Entry) Reason {
		if storeErr != nil {
			return ReasonStoreFailed
		}
		return f.store(entry, h.fresh, since)
	})
}

// adopt copies the tier's entry into memory if it is newer than the one there,
// and returns the better of the two.
func (f *flight) adopt(shared *Entry, found Lookup, since Generation) Lookup {
	if shared == nil || found.Entry != nil && !shared.Expires.After(found.Entry.Expires) || f.put(shared, since) != nil {
		return found
	}
	if found.Entry, found.Presence = shared, Expired; shared.IsFreshAt(f.cache.now()) {
		found.Presence = Fresh
	}
	return found
}

// fetch turns a panic into an error, as net/http would on a handler's goroutine.
func (f *flight) fetch(conditions http.Header) (response *http.Response, err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = fmt.Errorf("the fetch panicked: %v", problem)
		}
	}()
	return f.miss.Fetch(f.ctx, conditions)
}

// announce wakes the waiting requests.
func (f *flight) announce(h head) {
	f.cache.mu.Lock()
	if h.entry != nil && h.reason == "" && f.covered(h.entry.Tags) {
		h.reason = ReasonPurged
	}
	f.head = h
	unclaimed := f.leaderLeft && h.private != nil
	f.cache.mu.Unlock()
	close(f.headed)
	if unclaimed {
		_ = h.private.Close()
	}
}

// endWith announces a head after which the flight has nothing more to do.
func (f *flight) endWith(h head) {
	f.land()
	f.announce(h)
	if h.private == nil {
		f.cancel()
	}
}

// dismiss spares those who wait a second response that they could not have either.
func (f *flight) dismiss() {
	f.cache.mu.Lock()
	defer f.cache.mu.Unlock()
	f.closeDoors()
	close(f.dismissed)
}

// land takes the flight off the cache's books.
func (f *flight) land() {
	f.cache.mu.Lock()
	defer f.cache.mu.Unlock()
	delete(f.cache.flights, f)
	f.closeDoors()
}

// closeDoors stops further requests from joining. It needs cache.mu.
func (f *flight) closeDoors() {
	if f.cache.joinable[f.slot] == f {
		delete(f.cache.joinable, f.slot)
	}
}

// expired reports whether the response has outlived its TTL before arriving
// whole. It needs cache.mu.
func (f *flight) expired() bool {
	return f.head.entry != nil && !f.head.entry.IsFreshAt(f.cache.now())
}

// notePurge keeps later requests away from a response that a purge may cover.
// It needs cache.mu.
func (f *flight) notePurge(selector *Selector) {
	switch {
	case selector.matchesAddress(f.miss.Address), f.head.entry != nil && selector.Matches(f.head.entry):
		f.purged = true
	case f.head.entry == nil && len(selector.Tags) > 0:
		f.purgedTags = append(f.purgedTags, selector.Tags)
	default:
		return
	}
	f.closeDoors()
}

type cancelOnClose struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (c *cancelOnClose) Close() error {
	defer c.cancel()
	return c.ReadCloser.Close()
}
