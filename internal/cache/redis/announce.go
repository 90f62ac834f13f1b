package redis

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"stagecache/internal/cache"
)

const (
	// maxOutbox is how many purges wait for the store before one flush replaces them.
	maxOutbox = 1000
	// rememberNodes is how long a silent node is still named, as in control.lua.
	rememberNodes = 30 * time.Second
)

// announcement is a record on its way into the log.
type announcement struct {
	record   record
	settings []byte
	// logged is told whether the record went in, at the first attempt.
	logged chan bool
	// overdue means that its caller was told that it had not.
	overdue bool

	// These say where it went in, and who has yet to apply it.
	epoch   string
	number  int64
	pending map[string]time.Time
	// confirmed is closed when nobody has.
	confirmed chan struct{}
}

// outbox has this node's announcements, until all nodes have applied them.
type outbox struct {
	// stuck means that the last attempt failed, so nobody should wait for the next.
	stuck atomic.Bool
	// owes means that a purge which was only local is not in the log yet. Until it
	// is, the store's entries are not safe to read.
	owes atomic.Bool

	mu      sync.Mutex
	unsent  []*announcement
	waiting map[*announcement]bool
	// known are the nodes of earlier exchanges, whom a new epoch does not list yet.
	known      map[string]member
	knownEpoch string
}

// Announce implements cache.Tier.
func (t *Tier) Announce(ctx context.Context, selector cache.Selector, definition string, clientWaits bool) ([]string, error) {
	patience := slowTimeout
	if clientWaits {
		patience = t.connection.patience
	}
	return t.announce(ctx, &announcement{record: record{selector: selector, definition: definition}}, patience)
}

// ShareSettings gives every node, now and later, these settings to adopt.
func (t *Tier) ShareSettings(ctx context.Context, settings []byte) ([]string, error) {
	return t.announce(ctx, &announcement{settings: settings}, slowTimeout)
}

func (t *Tier) announce(ctx context.Context, a *announcement, patience time.Duration) ([]string, error) {
	a.logged, a.confirmed = make(chan bool, 1), make(chan struct{})
	t.outbox.add(a)
	defer t.outbox.forget(a)
	t.exchangeSoon()
	logged := false
	if !t.outbox.stuck.Load() {
		logged, _ = awaitWithin(a.logged, patience)
		t.outbox.stuck.Store(!logged)
	}
	if !logged {
		t.outbox.markOverdue(a)
		t.fail(errNoAnswer)
		// Since memory was purged, a fetch may have copied the old entry back from the store.
		t.node.PurgeLocally(ctx, a.record.selector)
		return nil, cache.ErrOnlyLocal
	}
	for {
		names, lastLease, confirmed := t.outbox.unconfirmed(a)
		if !time.Now().Before(lastLease) {
			return names, nil
		}
		select {
		case <-confirmed:
		case <-time.After(time.Until(lastLease)):
		case <-ctx.Done():
			return names, context.Cause(ctx)
		}
	}
}

func (o *outbox) add(a *announcement) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.unsent, o.waiting[a] = append(o.unsent, a), true
	if len(o.unsent) <= maxOutbox || !o.unsent[0].overdue {
		return
	}
	flush := &announcement{record: record{selector: cache.Selector{All: true}}, overdue: true}
	o.unsent = slices.DeleteFunc(o.unsent, func(old *announcement) bool {
		if old.overdue && old.settings != nil {
			flush.settings = old.settings
		}
		return old.overdue
	})
	o.unsent = slices.Insert(o.unsent, 0, flush)
}

func (o *outbox) forget(a *announcement) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.waiting, a)
}

func (o *outbox) markOverdue(a *announcement) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if a.overdue = true; a.pending == nil {
		o.owes.Store(true)
	}
}

func (o *outbox) awaited() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.waiting) > 0
}

func (o *outbox) take() []*announcement {
	o.mu.Lock()
	defer o.mu.Unlock()
	batch := o.unsent
	o.unsent = nil
	return batch
}

// putBack keeps a batch for the next attempt. If it did arrive, twice does no harm.
func (o *outbox) putBack(batch []*announcement) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.unsent = append(batch, o.unsent...)
}

// fail tells those who wait for the store that it has failed.
func (o *outbox) fail() {
	o.stuck.Store(true)
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, a := range o.unsent {
		a.report(false)
	}
}

func (a *announcement) report(logged bool) {
	select {
	case a.logged <- logged:
	default:
	}
}

// deliver takes note of an exchange: a batch is in the log, and nodes have moved on.
func (o *outbox) deliver(batch []*announcement, state controlState) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.stuck.Store(false)
	o.remember(state)
	for _, a := range batch {
		a.epoch, a.number, a.pending = state.epoch, state.last, map[string]time.Time{}
		for id, node := range o.known {
			a.pending[id] = node.trustsUntil
		}
		a.report(true)
	}
	o.owes.Store(slices.ContainsFunc(o.unsent, func(a *announcement) bool { return a.overdue }))
	for a := range o.waiting {
		if len(a.pending) == 0 {
			continue
		}
		maps.DeleteFunc(a.pending, func(id string, _ time.Time) bool {
			node, present := o.known[id]
			// A node that has joined a later epoch has emptied its memory.
			return !present || node.applied >= a.number || state.epoch != a.epoch && node.applied >= 0
		})
		if a.settled() {
			close(a.confirmed)
			a.confirmed = nil
		}
	}
}

// settled reports, once, that no node is left that could still confirm in time.
func (a *announcement) settled() bool {
	now := time.Now()
	return a.confirmed != nil && !slices.ContainsFunc(slices.Collect(maps.Values(a.pending)), now.Before)
}

func (o *outbox) remember(state controlState) {
	if state.epoch != o.knownEpoch {
		o.knownEpoch = state.epoch
		for id, node := range o.known {
			o.known[id] = member{trustsUntil: node.trustsUntil, applied: -1, lost: true}
		}
	}
	// One that was listed in this epoch and no longer is has left.
	maps.DeleteFunc(o.known, func(_ string, node member) bool { return !node.lost || time.Since(node.trustsUntil) > rememberNodes })
	maps.Copy(o.known, state.members)
}

// unconfirmed returns who has not applied a record, and when the last of them
// stops trusting its memory.
func (o *outbox) unconfirmed(a *announcement) (names []string, lastLease time.Time, confirmed <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for id, until := range a.pending {
		// The stand-in for unlisted nodes has no name.
		if _, name, named := strings.Cut(id, " "); named {
			names = append(names, name)
		}
		if until.After(lastLease) {
			lastLease = until
		}
	}
	slices.Sort(names)
	return slices.Compact(names), lastLease, a.confirmed
}
