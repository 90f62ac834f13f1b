package cache

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

// outageError ends a fetch whose error response a stale entry can stand in for.
type outageError struct {
	status int
}

func (e outageError) Error() string { return fmt.Sprintf("the origin answered %d", e.status) }

// Refresh fetches a new response for a stale entry in the background, unless
// that is under way already.
func (c *Cache) Refresh(ctx context.Context, miss *Miss) {
	seat := c.board(ctx, miss, miss.slot(), false)
	seat.leave()
}

// rest is a time for which an origin is left alone, since an entry had to stand in for it.
type rest struct {
	// fetched tells that entry from a later one, which shows that the origin is back.
	fetched, until time.Time
}

// standIn returns the entry that may answer a request, waiting since began, whose fetch has failed.
func (c *Cache) standIn(ctx context.Context, miss *Miss, began time.Time, cause error) *Result {
	now := c.now()
	entry := c.findStandIn(ctx, miss, now)
	switch {
	case entry == nil:
		return nil
	case entry.IsFreshAt(now):
		// Another fetch has succeeded since, so there is no outage.
		return &Result{Entry: entry, Hit: true}
	case miss.Policy.RestAfterError > 0 && !entry.Fetched.After(began):
		c.resting.Set(entry.Slot, rest{fetched: entry.Fetched, until: now.Add(miss.Policy.RestAfterError)})
	}
	return &Result{Entry: entry, Hit: true, Outage: cause}
}

func (c *Cache) standInWhileResting(ctx context.Context, miss *Miss, now time.Time) *Result {
	if mark, found := c.resting.GetIfPresent(miss.slot()); found && now.Before(mark.until) {
		if entry := c.findStandIn(ctx, miss, now); entry != nil && entry.Fetched.Equal(mark.fetched) {
			return &Result{Entry: entry, Hit: true}
		}
	}
	return nil
}

// findStandIn looks afresh, since the entry that the request first saw may have been purged or replaced.
func (c *Cache) findStandIn(ctx context.Context, miss *Miss, now time.Time) *Entry {
	entry := c.Lookup(ctx, miss.Key, miss.Headers, now).Entry
	if entry == nil || !entry.standsInAt(now) || ctx.Err() != nil {
		return nil
	}
	return entry
}

// standsInAt reports whether the entry was given time to answer for a failing origin, and has some left.
func (e *Entry) standsInAt(now time.Time) bool {
	return e.IfErrorUntil.After(e.Expires) && e.lastsUntil(e.IfErrorUntil, now)
}

// ask fetches a response. If the origin confirms a stale entry, it is that entry
// with its new headers.
func (f *flight) ask(stale *Entry) (response *http.Response, confirmed bool, err error) {
	var conditions http.Header
	if stale != nil && f.miss.Policy.TTL == 0 {
		conditions = validators(stale.Header.Unpack())
	}
	if response, err = f.fetch(conditions); err != nil {
		return nil, false, err
	}
	switch status := response.StatusCode; {
	case stale != nil && isOutage(status) && stale.standsInAt(f.cache.now()):
		_ = response.Body.Close()
		return nil, false, outageError{status}
	case status != http.StatusNotModified || len(conditions) == 0:
		return response, false, nil
	}
	_ = response.Body.Close()
	if f.wasPurged(stale.Tags) {
		response, err = f.fetch(nil)
		return response, false, err
	}
	return &http.Response{
		StatusCode:    stale.Status,
		Header:        updatedHeader(stale.Header, response.Header),
		ContentLength: int64(len(stale.Body)),
		Body:          io.NopCloser(bytes.NewReader(stale.Body)),
	}, true, nil
}

func (f *flight) wasPurged(tags []string) bool {
	f.cache.mu.Lock()
	defer f.cache.mu.Unlock()
	return f.covered(tags)
}

// covered reports whether a purge has covered the flight's response, if that has
// these tags. It needs cache.mu.
func (f *flight) covered(tags []string) bool {
	return f.purged || slices.ContainsFunc(f.purgedTags, func(purged Set) bool { return purged.hasAny(tags) })
}
