package cache

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
)

const (
	// After a response that cannot be shared, requests for its key stop waiting
	// for each other for this long, or until one can be stored.
	unshareableFor = 2 * time.Minute
	maxMarkedKeys  = 50_000
	// maxSharedAttempts bounds how many fetches of others a request waits for.
	maxSharedAttempts = 3
)

// ErrWaitTimeout ends a request that waited for longer than Miss.MaxWait.
var ErrWaitTimeout = errors.New("timed out waiting for a shared fetch")

// Cache is a store with shared fetches in front of it.
type Cache struct {
	store Store
	tier  Tier
	now   func() time.Time
	// unshareable maps keys to when they may be tried together again.
	unshareable *otter.Cache[Key, time.Time]
	// resting has the slots whose failing origin is left alone.
	resting *otter.Cache[Key, rest]
	waiting atomic.Int64

	mu sync.Mutex
	// flights has every fetch that may still store, and joinable those that a
	// new request may still wait for, by slot.
	flights  map[*flight]struct{}
	joinable map[Key]*flight
}

// New returns a cache that keeps entries in store and tells the time by now.
func New(store Store, now func() time.Time) *Cache {
	return &Cache{
		store:       store,
		tier:        noTier{},
		now:         now,
		unshareable: otter.Must(&otter.Options[Key, time.Time]{MaximumSize: maxMarkedKeys}),
		resting:     otter.Must(&otter.Options[Key, rest]{MaximumSize: maxMarkedKeys}),
		flights:     map[*flight]struct{}{},
		joinable:    map[Key]*flight{},
	}
}

// Presence is what a lookup found.
type Presence int

// The results of a lookup.
const (
	Absent Presence = iota
	// OtherVariant means that there are responses for the key, but for other
	// values of the headers that they vary by.
	OtherVariant
	Expired
	// Stale means expired, but usable while it is refreshed.
	Stale
	Fresh
)

// Lookup is the result of looking for a request's entry.
type Lookup struct {
	Presence Presence
	// Entry is nil if Presence is Absent or OtherVariant.
	Entry *Entry
	slot  Key
}

// Lookup finds the entry for a request. A store that fails counts as empty.
func (c *Cache) Lookup(ctx context.Context, key Key, headers Headers, now time.Time) Lookup {
	entry, slot, varies := Find(key, headers, func(slot Key) *Entry {
		if entry, err := c.store.Get(ctx, slot); err == nil && entry != nil && c.tier.Trusts(entry.Fetched) {
			return entry
		}
		return nil
	})
	found := Lookup{slot: slot}
	switch {
	case entry == nil && varies:
		found.Presence = OtherVariant
	case entry == nil:
	case entry.IsFreshAt(now):
		found.Presence, found.Entry = Fresh, entry
	case entry.lastsUntil(entry.WhileRevalidatingUntil, now):
		found.Presence, found.Entry = Stale, entry
	default:
		found.Presence, found.Entry = Expired, entry
	}
	return found
}

// Miss describes a request that found no fresh entry.
type Miss struct {
	Address
	// Lookup is what the request found, if it looked.
	Lookup  Lookup
	Headers Headers
	Policy  *Policy
	// Definition is a digest of the routes by which the address was worked out.
	Definition string
	// Fetch asks the origin, adding any conditions to its request. It runs under
	// the cache's context and may outlive the request, so it must bound its own time.
	Fetch func(ctx context.Context, conditions http.Header) (*http.Response, error)
	// MaxWait bounds the wait for the head of others' fetches.
	MaxWait time.Duration
}

func (m *Miss) slot() Key {
	if m.Lookup.slot == (Key{}) {
		return m.Key
	}
	return m.Lookup.slot
}

// Result is a response on its way to one request.
type Result struct {
	// Entry has the status and the headers.
	Entry *Entry
	// Stream is the body, to be closed by the caller. If it is nil, the body is
	// Entry.Body.
	Stream io.ReadCloser
	// Hit is set if the entry came from the store after all. If it is stale,
	// Outage may say how the fetch failed.
	Hit    bool
	Outage error
	// Revalidated is set if the origin confirmed an expired entry.
	Revalidated bool
	// Collapsed is set if another request's fetch brought the response.
	Collapsed bool

	reason Reason
}

// Reason says why the response is not being stored, as far as that is known
// yet. It is final once Stream has been read to its end.
func (r *Result) Reason() Reason {
	if reader, filling := r.Stream.(*fillReader); filling && r.reason == "" {
		return reader.fill.abandonedFor()
	}
	return r.reason
}

// Complete waits for the rest of a body of known length, and returns the whole
// entry. It returns nil at once for any other, which stays in Stream.
func (r *Result) Complete() (*Entry, error) {
	reader, filling := r.Stream.(*fillReader)
	if !filling || !r.Entry.Header.Has("Content-Length") {
		return nil, nil
	}
	return reader.awaitEntry()
}

// OriginStatus returns the status of the response that Outage stands for, or 0.
func (r *Result) OriginStatus() int {
	outage, _ := errors.AsType[outageError](r.Outage)
	return outage.status
}

// Fetch gets a response for a miss, from a fetch that is already under way if
// that is safe, and stores it if the policy allows.
func (c *Cache) Fetch(ctx context.Context, miss *Miss) (*Result, error) {
	slot, began := miss.slot(), c.now()
	if result := c.standInWhileResting(ctx, miss, began); result != nil {
		return result, nil
	}
	waitLimit := time.NewTimer(miss.MaxWait)
	defer waitLimit.Stop()
	alone, failures := miss.Policy.FetchSeparately || c.IsUnshareable(miss.Key), 0
	for attempt := 1; ; attempt++ {
		seat := c.board(ctx, miss, slot, alone || attempt > maxSharedAttempts)
		head, err := seat.awaitHead(ctx, waitLimit.C)
		if errors.Is(err, errDismissed) {
			alone = true
			continue
		}
		if err == nil {
			if result, ours := seat.take(miss); ours {
				return result, nil
			}
			// The response was for another variant, or for its leader alone.
			variant := slotFor(miss.Key, head.entry.Vary, miss.Headers)
			slot, alone = variant, alone || head.private != nil || variant == head.entry.Slot
			continue
		}
		if result := c.standIn(ctx, miss, began, err); result != nil {
			return result, nil
		}
		// One failure may be the leader's bad luck, so another leader is tried.
		// After two, the origin is spared the rest.
		_, answered := errors.AsType[outageError](err)
		if failures++; head == nil || failures > 1 || seat.leads && !answered {
			return nil, err
		}
	}
}

// Waiting returns how many requests are waiting for the head of a fetch.
func (c *Cache) Waiting() int { return int(c.waiting.Load()) }

// IsUnshareable reports whether the latest response for a key could not be shared.
func (c *Cache) IsUnshareable(key Key) bool {
	until, found := c.unshareable.GetIfPresent(key)
	return found && c.now().Before(until)
}

// board joins the flight for a slot, or starts one.
func (c *Cache) board(ctx context.Context, miss *Miss, slot Key, alone bool) seat {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f := c.joinable[slot]; f != nil && !alone && !f.expired() && c.tier.Trusts(f.began) {
		return seat{flight: f, reader: f.fill.newReader(ctx)}
	}
	f := newFlight(ctx, c, miss, slot)
	f.collapses, f.began = !alone, c.now()
	c.flights[f] = struct{}{}
	if !alone {
		c.joinable[slot] = f
	}
	leader := seat{flight: f, reader: f.fill.newReader(ctx), leads: true}
	go f.run()
	return leader
}

// Purge removes this node's entries and returns how many responses they were. Once it has
// returned, no request that starts later gets a response that it covers: a
// fetch under way can neither store one nor be joined.
func (c *Cache) Purge(ctx context.Context, selector Selector) (int, error) {
	// One fetch may wait for another, as an edge's does for an API's behind it. A
	// fetch that begins during the purge must already find the old one closed.
	c.closeFlights(&selector)
	defer c.closeFlights(&selector)
	return c.store.Purge(ctx, selector)
}

func (c *Cache) closeFlights(selector *Selector) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for f := range c.flights {
		f.notePurge(selector)
	}
}
