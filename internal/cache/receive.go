package cache

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

// maxFillTime is how long a body may take to arrive and still be stored.
const maxFillTime = 2 * time.Minute

func (f *flight) put(entry *Entry, since Generation) error {
	err := f.cache.store.Put(f.ctx, entry, since)
	if err == nil && len(entry.Vary) > 0 {
		err = f.cache.store.Put(f.ctx, entry.Signpost(), since)
	}
	return err
}

// decline takes note of a response that cannot be stored.
func (f *flight) decline(response *http.Response, stale *Entry) {
	passing := isPassing(response.StatusCode) || response.Header[PassingHeader] != nil
	if f.claim.Pass(!passing); passing {
		return
	}
	f.markUnshareable()
	if stale != nil && stale.KeepUntil.After(f.cache.now()) {
		f.dropReplaced(stale)
	}
}

// dropReplaced keeps an entry from answering again, now that the origin has another response.
func (f *flight) dropReplaced(stale *Entry) {
	selector, now := Selector{Addresses: []Address{stale.Address}}, f.cache.now()
	_, _ = f.cache.store.Purge(f.ctx, selector)
	// Other nodes' copies matter only while they could answer unasked. A purge cannot name one
	// variant, and one caller's refusal must not cost all the others theirs on every node.
	if len(stale.Vary) == 0 && (stale.standsInAt(now) || stale.lastsUntil(stale.WhileRevalidatingUntil, now)) {
		go func() { _, _ = f.cache.tier.Announce(context.WithoutCancel(f.ctx), selector, f.miss.Definition, false) }()
	}
}

func (f *flight) newEntry(response *http.Response, verdict verdict, sent time.Time) *Entry {
	now, tags := f.cache.now(), f.miss.Policy.takeTags(response.Header)
	afterExpiry := func(extra time.Duration) time.Time {
		limit := now.Add(verdict.ttl + extra)
		if !limit.After(now) && limit.After(sent) {
			// What was over on arrival must not look otherwise by a clock that was read during the fetch.
			return sent
		}
		return limit
	}
	return &Entry{
		Address: f.miss.Address,
		Slot:    slotFor(f.miss.Key, verdict.vary, f.miss.Headers),
		Vary:    verdict.vary,
		Tags:    tags,
		Status:  response.StatusCode,
		Header:  PackHeader(response.Header),
		Fetched: sent,
		Born:    now.Add(-verdict.age),
		Expires: afterExpiry(0),

		WhileRevalidatingUntil: afterExpiry(verdict.whileRevalidating),
		IfErrorUntil:           afterExpiry(verdict.ifError),
		KeepUntil:              afterExpiry(verdict.keep),
		AnonymousOnly:          verdict.anonymousOnly,
	}
}

// receive feeds a shareable body to its readers. The entry is stored before
// they see its last byte, so a client's next request is a hit.
func (f *flight) receive(h head, response *http.Response, stale *Entry, store func(*Entry) Reason) {
	length, limit := response.ContentLength, f.miss.Policy.MaxItemSize
	if length == 0 || response.Body == http.NoBody {
		entry := h.entry.Completed(nil)
		f.fill.complete(entry, store(entry))
		f.endWith(h)
		return
	}
	f.announce(h)
	giveUpAt := f.cache.now().Add(maxFillTime)
	body := make([]byte, 0, max(length, 0))
	for {
		var err error
		body, err = readMore(response.Body, body)
		var reason Reason
		switch size := int64(len(body)); {
		case size > limit:
			reason = ReasonTooLarge
		case size == length || errors.Is(err, io.EOF) && length < 0:
			entry := h.entry.Completed(body)
			reason = store(entry)
			f.land()
			f.fill.complete(entry, reason)
			return
		case err != nil:
			f.land()
			f.fill.finish(body, fmt.Errorf("%w: %s", io.ErrUnexpectedEOF, err.Error()), ReasonIncomplete)
			return
		case f.cache.now().After(giveUpAt):
			reason = ReasonTooSlow
		default:
			f.fill.grow(body)
			continue
		}
		f.decline(response, stale)
		f.land()
		f.fill.relay(body, err, response.Body, reason)
		return
	}
}

// readMore reads once, into the spare room of body, which readers cannot see.
func readMore(source io.Reader, body []byte) ([]byte, error) {
	if len(body) == cap(body) {
		body = slices.Grow(body, max(len(body), 4096))
	}
	n, err := source.Read(body[len(body):cap(body)])
	return body[:len(body)+n], err
}

func (f *flight) store(entry *Entry, fresh bool, since Generation) Reason {
	switch err := f.put(entry, since); {
	case errors.Is(err, ErrPurged):
		return ReasonPurged
	case errors.Is(err, ErrSuperseded):
		return ReasonSuperseded
	case err != nil:
		return ReasonStoreFailed
	}
	if f.claim.Share(entry); fresh {
		f.cache.unshareable.Invalidate(entry.Key)
	} else {
		f.markUnshareable()
	}
	return ""
}

func (f *flight) markUnshareable() {
	f.cache.unshareable.Set(f.miss.Key, f.cache.now().Add(unshareableFor))
}
