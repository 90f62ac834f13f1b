package cache_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"stagecache/internal/cache"
	"stagecache/internal/cache/memory"
)

func newCache(t *testing.T) *cache.Cache {
	store := memory.New(1<<20, time.Now)
	t.Cleanup(store.Close)
	return cache.New(store, time.Now)
}

func missFor(fetch func(context.Context, http.Header) (*http.Response, error)) *cache.Miss {
	return &cache.Miss{Address: address("/b"), Policy: &cache.Policy{TTL: time.Hour, MaxItemSize: 100}, Fetch: fetch, MaxWait: time.Second}
}

func missAnswered(body io.Reader) *cache.Miss {
	return missFor(func(context.Context, http.Header) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(body), ContentLength: -1}, nil
	})
}

// together runs five misses at once, and returns their errors.
func together(c *cache.Cache, miss *cache.Miss) (errs []error) {
	done := make(chan error)
	for range 5 {
		go func() {
			_, err := c.Fetch(context.Background(), miss)
			done <- err
		}()
	}
	for range 5 {
		errs = append(errs, <-done)
	}
	return errs
}

func TestWaitersFinishAtTheSameInstantAsTheFetch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		errs := together(newCache(t), missFor(func(ctx context.Context, _ http.Header) (*http.Response, error) {
			time.Sleep(50 * time.Millisecond)
			return missAnswered(strings.NewReader("body")).Fetch(ctx, nil)
		}))
		if took := time.Since(began); took != 50*time.Millisecond || errors.Join(errs...) != nil {
			t.Errorf("five requests took %v on the fake clock, with errors %v", took, errs)
		}
	})
}

func TestAFailingOriginIsTriedTwiceForACrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		errs := together(newCache(t), missFor(func(context.Context, http.Header) (*http.Response, error) {
			calls.Add(1)
			time.Sleep(time.Millisecond)
			panic("broken")
		}))
		for _, err := range errs {
			if err == nil || err.Error() != "the fetch panicked: broken" || calls.Load() != 2 {
				t.Errorf("got %v after %d calls", err, calls.Load())
			}
		}
	})
}

// overtaken returns what a miss gets when its fetch fails after another has stored an entry.
func overtaken(c *cache.Cache, policy *cache.Policy) (*cache.Result, error) {
	other := missAnswered(strings.NewReader("newer"))
	failing := missFor(func(ctx context.Context, _ http.Header) (*http.Response, error) {
		result, _ := c.Fetch(ctx, other)
		_, _ = io.ReadAll(result.Stream)
		return nil, io.ErrClosedPipe
	})
	policy.MaxItemSize, policy.FetchSeparately = 100, true
	other.Policy, failing.Policy = policy, policy
	return c.Fetch(context.Background(), failing)
}

func TestAnOvertakenFailureIsReportedWhereNothingMayStandIn(t *testing.T) {
	if result, err := overtaken(newCache(t), &cache.Policy{TTL: time.Hour}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %+v and %v, want the fetch's error", result, err)
	}
}

func TestAnOvertakenFailureIsNoOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, policy := newCache(t), &cache.Policy{TTL: time.Second, StaleIfError: time.Hour, RestAfterError: time.Minute}
		if result, err := overtaken(c, policy); err != nil || !result.Hit || result.Outage != nil {
			t.Errorf("got %+v and %v, want a plain hit", result, err)
		}
		time.Sleep(2 * time.Second)
		later := missAnswered(strings.NewReader("newest"))
		later.Policy = policy
		if result, err := c.Fetch(t.Context(), later); err != nil || result.Hit {
			t.Errorf("got %+v and %v, want the origin asked again after the TTL", result, err)
		}
	})
}

func TestAnOriginRestsOnlyUntilItHasAnsweredAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, policy := newCache(t), &cache.Policy{TTL: time.Second, StaleIfError: time.Hour, RestAfterError: time.Minute, MaxItemSize: 100}
		expect := func(miss *cache.Miss, fromStore bool) {
			t.Helper()
			miss.Policy = policy
			if result, err := c.Fetch(t.Context(), miss); err != nil || result.Hit != fromStore {
				t.Fatalf("got %+v and %v", result, err)
			}
			time.Sleep(2 * time.Second)
		}
		expect(missAnswered(strings.NewReader("first")), false)
		expect(missFor(func(context.Context, http.Header) (*http.Response, error) { return nil, io.ErrClosedPipe }), true)
		expect(missAnswered(strings.NewReader("not asked for")), true)
		_, _ = c.Purge(t.Context(), cache.Selector{All: true})
		expect(missAnswered(strings.NewReader("second")), false)
		expect(missAnswered(strings.NewReader("third")), false)
	})
}

func TestTheWaitForAnotherFetchIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		errs := together(newCache(t), missFor(func(context.Context, http.Header) (*http.Response, error) {
			time.Sleep(time.Minute)
			return nil, io.ErrClosedPipe
		}))
		if !errors.Is(errs[3], cache.ErrWaitTimeout) || !errors.Is(errs[4], io.ErrClosedPipe) {
			t.Errorf("got %v, want four timeouts and then the leader's error", errs)
		}
	})
}

func TestTheLeaderLooksAgainBeforeItFetches(t *testing.T) {
	c := newCache(t)
	first, _ := c.Fetch(t.Context(), missAnswered(strings.NewReader("first")))
	_, _ = io.ReadAll(first.Stream)
	second, _ := c.Fetch(t.Context(), missAnswered(strings.NewReader("second")))
	if !second.Hit || string(second.Entry.Body) != "first" {
		t.Errorf("got %+v", second)
	}
}

// endless is a body that never ends, and takes pause over each read.
type endless struct {
	read  atomic.Int64
	pause time.Duration
}

func (e *endless) Read(p []byte) (int, error) {
	if e.pause > 0 {
		time.Sleep(e.pause)
		p = p[:1]
	}
	e.read.Add(int64(len(p)))
	return len(p), nil
}

// The bubble would not end if a fetch outlived its last reader.
func TestABodyThatCannotBeStoredIsReadOnlyAsFastAsItIsWanted(t *testing.T) {
	for reason, body := range map[cache.Reason]*endless{cache.ReasonTooLarge: {}, cache.ReasonTooSlow: {pause: 10 * time.Second}} {
		synctest.Test(t, func(t *testing.T) {
			result, _ := newCache(t).Fetch(t.Context(), missAnswered(body))
			time.Sleep(time.Hour)
			if read := body.read.Load(); read > 128<<10 || result.Reason() != reason {
				t.Errorf("read %d bytes ahead, and the reason is %q, not %q", read, result.Reason(), reason)
			}
			if _, err := io.ReadFull(result.Stream, make([]byte, 20)); err != nil {
				t.Error(err)
			}
			_ = result.Stream.Close()
			time.Sleep(time.Hour)
		})
	}
}

// brokenStore stands for a store that is down, or whose entries will not decode.
type brokenStore struct{ cache.Store }

func (brokenStore) Get(context.Context, cache.Key) (*cache.Entry, error) {
	return nil, io.ErrUnexpectedEOF
}
func (brokenStore) Generation(context.Context) (cache.Generation, error) {
	return 0, io.ErrUnexpectedEOF
}

func TestAStoreThatFailsCostsOnlyTheHit(t *testing.T) {
	c := cache.New(brokenStore{}, time.Now)
	if found := c.Lookup(t.Context(), cache.Key{1}, nil, time.Now()); found.Presence != cache.Absent {
		t.Errorf("found %+v", found)
	}
	result, _ := c.Fetch(t.Context(), missAnswered(strings.NewReader("body")))
	if body, err := io.ReadAll(result.Stream); string(body) != "body" || err != nil || result.Reason() != cache.ReasonStoreFailed {
		t.Errorf("got %q, %v and the reason %q", body, err, result.Reason())
	}
}
