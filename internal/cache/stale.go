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

// standIn returns the entry that may answer after an error, or nil. It looks
// afresh, since the one that the request first saw may have been purged or replaced.
func (c *Cache) standIn(ctx context.Context, miss *Miss, cause error) *Result {
	now := c.now()
	found := c.Lookup(ctx, miss.Key, miss.Headers, now)
	entry := found.Entry
	if entry == nil || !entry.standsInAt(now) || ctx.Err() != nil {
		return nil
	}
	if found.Presence == Fresh {
		// Another fetch has succeeded since, so there is no outage.
		return &Result{Entry: entry, Hit: true}
	}
	if rest := miss.Policy.RestAfterError; rest > 0 && cause != nil {
		c.resting.Set(entry.Slot, now.Add(rest))
	}
	return &Result{Entry: entry, Hit: true, Outage: cause}
}

// standsInAt reports whether the entry was given time to answer for a failing origin, and has some left.
func (e *Entry) standsInAt(now time.Time) bool {
	return e.IfErrorUntil.After(e.Expires) && now.Before(e.IfErrorUntil)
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
