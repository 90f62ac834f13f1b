// Package memory is a cache store in the process's own memory, bounded in bytes.
package memory

import (
	"context"
	"iter"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"stagecache/internal/cache"
)

// journalLength is how many purges are remembered. A fetch that has seen more
// than that go by is assumed to be covered by one of them.
const journalLength = 8192

// Store is a cache.Store. Reads take no lock.
type Store struct {
	entries   *otter.Cache[cache.Key, *cache.Entry]
	evictions atomic.Int64

	// mu orders writes and purges, and guards what follows.
	mu    sync.Mutex
	byURL index
	byTag index
	// journal has the latest purges. The last one made generation.
	journal    []cache.Selector
	generation cache.Generation
}

// New returns a store that holds about size bytes. It frees entries soon after
// they expire by the clock now.
func New(size int64, now func() time.Time) *Store {
	s := &Store{byURL: index{}, byTag: index{}}
	s.entries = otter.Must(&otter.Options[cache.Key, *cache.Entry]{
		MaximumWeight: uint64(size),
		Weigher: func(_ cache.Key, entry *cache.Entry) uint32 {
			return uint32(min(entry.Size(), math.MaxUint32))
		},
		ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[cache.Key, *cache.Entry]) time.Duration {
			return max(e.Value.KeepUntil.Sub(now()), time.Millisecond)
		}),
		// otter calls this on a goroutine of its own, so it may take the lock.
		OnDeletion: func(e otter.DeletionEvent[cache.Key, *cache.Entry]) {
			if e.Cause == otter.CauseInvalidation {
				// The purge has unindexed it, and holds the lock: a goroutine for each entry would pile up.
				return
			}
			if e.Cause == otter.CauseOverflow {
				s.evictions.Add(1)
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			if !s.holds(e.Value) {
				s.unindex(e.Value)
			}
		},
	})
	return s
}

// Resize changes the bound, evicting if need be.
func (s *Store) Resize(size int64) { s.entries.SetMaximum(uint64(size)) }

// Bytes returns the size of all entries, once pending evictions are done.
func (s *Store) Bytes() int64 {
	s.entries.CleanUp()
	return int64(s.entries.WeightedSize())
}

// Count returns about how many entries there are.
func (s *Store) Count() int { return s.entries.EstimatedSize() }

// Evictions returns how many entries have had to make room for others.
func (s *Store) Evictions() int64 { return s.evictions.Load() }

// All yields the entries, in no order.
func (s *Store) All() iter.Seq[*cache.Entry] { return s.entries.Values() }

// Close stops the store's background work.
func (s *Store) Close() { s.entries.StopAllGoroutines() }

// Get implements cache.Store.
func (s *Store) Get(_ context.Context, slot cache.Key) (*cache.Entry, error) {
	entry, _ := s.entries.GetIfPresent(slot)
	return entry, nil
}

// Generation implements cache.Store.
func (s *Store) Generation(context.Context) (cache.Generation, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.generation, nil
}

// Put implements cache.Store.
func (s *Store) Put(_ context.Context, entry *cache.Entry, since cache.Generation) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.purgedSince(entry, since) {
		return cache.ErrPurged
	}
	switch old, found := s.entries.GetEntryQuietly(entry.Slot); {
	case !found:
	case entry.IsSignpost() && old.Value.IsSignpost():
		// A signpost has to last as long as any variant that it leads to.
		if slices.Equal(old.Value.Vary, entry.Vary) && old.Value.KeepUntil.After(entry.KeepUntil) {
			lasting := *entry
			lasting.KeepUntil, entry = old.Value.KeepUntil, &lasting
		}
	case old.Value.Fetched.After(entry.Fetched):
		return cache.ErrSuperseded
	}
	s.byURL.add(entry.URL, entry)
	for _, tag := range entry.Tags {
		s.byTag.add(tag, entry)
	}
	s.entries.Set(entry.Slot, entry)
	return nil
}

// Reweigh implements cache.Store.
func (s *Store) Reweigh(entry *cache.Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holds(entry) {
		s.entries.Set(entry.Slot, entry)
	}
}

func (s *Store) holds(entry *cache.Entry) bool {
	current, found := s.entries.GetEntryQuietly(entry.Slot)
	return found && current.Value == entry
}

func (s *Store) purgedSince(entry *cache.Entry, since cache.Generation) bool {
	missed := int(s.generation - since)
	return missed > len(s.journal) ||
		slices.ContainsFunc(s.journal[len(s.journal)-missed:], func(purge cache.Selector) bool { return purge.Matches(entry) })
}

// Purge implements cache.Store. URLs and tags are looked up; a prefix or a
// namespace takes one pass over all entries, during which hits go on.
func (s *Store) Purge(_ context.Context, selector cache.Selector) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.generation++
	if s.journal = append(s.journal, selector); len(s.journal) > journalLength {
		s.journal = s.journal[1:]
	}
	count := 0
	for _, entry := range s.candidates(&selector) {
		if !selector.Matches(entry) {
			continue
		}
		s.unindex(entry)
		// The index may still list an entry that another has since replaced.
		if s.holds(entry) {
			s.entries.Invalidate(entry.Slot)
			if !entry.IsSignpost() {
				count++
			}
		}
	}
	return count, nil
}

// candidates returns all entries that the selector may match, some of them twice.
func (s *Store) candidates(selector *cache.Selector) []*cache.Entry {
	var entries []*cache.Entry
	if selector.All || len(selector.Prefixes) > 0 || len(selector.Namespaces) > 0 || len(selector.WholePaths) > 0 {
		for url := range s.byURL {
			entries = s.byURL.appendTo(entries, url)
		}
		return entries
	}
	for _, address := range selector.Addresses {
		// Entries under one key may have been filled through different URLs.
		if entry, found := s.entries.GetEntryQuietly(address.Key); found {
			entries = append(entries, entry.Value)
		}
		entries = s.byURL.appendTo(entries, address.URL)
	}
	for url := range selector.URLs {
		entries = s.byURL.appendTo(entries, url)
	}
	for tag := range selector.Tags {
		entries = s.byTag.appendTo(entries, tag)
	}
	return entries
}

func (s *Store) unindex(entry *cache.Entry) {
	s.byURL.remove(entry.URL, entry)
	for _, tag := range entry.Tags {
		s.byTag.remove(tag, entry)
	}
}
