package redis_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"stagecache/internal/cache"
	"stagecache/internal/cache/memory"
	"stagecache/internal/cache/redis"
	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
)

// waysToPurge each remove /cats/1, given an origin that tags by path.
var waysToPurge = map[string]func(*cluster, *node){
	"URL":     func(c *cluster, n *node) { c.purge(n, byURL("/cats/1")) },
	"prefix":  func(c *cluster, n *node) { c.purge(n, gateway.Purge{Prefixes: []string{"/cats/"}}) },
	"tag":     func(c *cluster, n *node) { c.purge(n, gateway.Purge{Tags: []string{"/cats/1"}}) },
	"flush":   func(c *cluster, n *node) { c.purge(n, gateway.Purge{All: true}) },
	"per key": func(_ *cluster, n *node) { n.Get("/cats/1", refresh...).WantStatus(200).WantHeader("Warning", "") },
}

func taggedByPath(w http.ResponseWriter, r *http.Request, call int) {
	gatewaytest.Numbered("Cache-Tag: "+r.URL.Path)(w, r, call)
}

func TestAPurgeReachesEveryNodeAndTheStore(t *testing.T) {
	t.Parallel()
	for name, purge := range waysToPurge {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t, taggedByPath)
			a, b := c.join(), c.join()
			a.Get("/cats/1")
			a.Get("/dogs/1")
			c.awaitEntries(2)
			purge(c, b)
			late := c.join()
			for _, n := range []*node{late, a, b} {
				n.Get("/cats/1").Want(200, "answer 3")
			}
			if kept := late.Get("/dogs/1").Body == "answer 2"; kept == (name == "flush") {
				t.Errorf("another entry was kept: %v", kept)
			}
		})
	}
}

func TestAFetchThatBeganBeforeAPurgeIsNeitherAwaitedNorStored(t *testing.T) {
	t.Parallel()
	for name, purge := range waysToPurge {
		t.Run(name, func(t *testing.T) {
			barrier := make(gatewaytest.Barrier)
			c := newCluster(t, holdFirst(barrier, taggedByPath))
			a, b := c.join(), c.join()
			early := a.Begin("GET", "/cats/1", "")
			c.origin.AwaitCalls(1)
			purge(c, b)
			b.Get("/cats/1").Want(200, "answer 2")
			barrier.Open()
			early.Finish().Want(200, "answer 1")
			a.Get("/cats/1").Want(200, "answer 2")
			c.join().Get("/cats/1").Want(200, "answer 2")
		})
	}
}

func TestAWriteInvalidatesOnEveryNode(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("Cache-Control: max-age=600"))
	c.definition = everything("")
	a, b := c.join(), c.join()
	a.Get("/a")
	b.Send("PUT", "/a", "new").WantHeader("Warning", "")
	a.Get("/a").Want(200, "answer 3")
}

func TestACutOffNodeIsNamedServesOnlyYoungEntriesAndCatchesUp(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	c.definition = "cache: {cutOffAge: 8s}\n" + c.definition
	a, b := c.join(), c.joinAs("b")
	b.Get("/old")
	b.Get("/kept")
	c.Advance(8 * time.Second)
	b.Get("/young")
	c.awaitEntries(3)
	c.cutOff("b")
	c.purge(a, gateway.Purge{URLs: []string{"/old", "/young"}}, "b")
	b.Get("/old").Want(200, "answer 4")
	b.Get("/young").Want(200, "answer 3")

	c.reconnect("b")
	c.awaitHealthy(b)
	b.Get("/young").Want(200, "answer 5")
	b.Get("/kept").Want(200, "answer 2")
	b.Stop()
	c.purge(a, byURL("/old"))
}

func TestAPurgeThatWasOnlyLocalIsSentLater(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	a, b := c.joinAs("a"), c.join()
	b.Get("/purged")
	b.Get("/invalidated")
	c.cutOff("a")
	if _, err := a.Purge(t.Context(), byURL("/purged")); !errors.Is(err, cache.ErrOnlyLocal) {
		t.Fatalf("the purge gave %v", err)
	}
	a.Get("/invalidated", refresh...).Want(200, "answer 3").WantHeader("Warning", `199 stagecache "the invalidation was only local"`)
	b.Get("/purged").Want(200, "answer 1")
	c.reconnect("a")
	c.awaitHealthy(a)
	a.Get("/purged").Want(200, "answer 4")
	gatewaytest.Await(t, "the purges to arrive", func() bool { return b.Get("/invalidated").Body != "answer 2" })
	b.Get("/purged").Want(200, "answer 4")
}

// bareNode is a cache with no gateway, whose purges can be taken step by step.
type bareNode struct{ *cache.Cache }

func (n bareNode) PurgeLocally(ctx context.Context, selector cache.Selector) {
	_, _ = n.Purge(ctx, selector)
}
func (bareNode) AdoptSettings(context.Context, []byte) {}
func (bareNode) OriginHeader(string) []string          { return nil }

func TestAnEntryCopiedBackDuringAFailedPurgeGoesToo(t *testing.T) {
	c := newCluster(t, nil)
	store := memory.New(1<<20, time.Now)
	defer store.Close()
	n, all := bareNode{cache.New(store, time.Now)}, cache.Selector{All: true}
	tier, err := redis.New(redis.Options{URL: c.url, Getenv: func(string) string { return "" }, Logger: slog.New(slog.DiscardHandler)}, n)
	if err != nil {
		t.Fatal(err)
	}
	n.Join(tier)
	tier.Start()
	defer tier.Close()
	gatewaytest.Await(t, "the store", tier.Healthy)
	miss := &cache.Miss{Address: cache.Address{Key: cache.Key{1}}, Headers: n, Policy: &cache.Policy{}, MaxWait: time.Minute}
	later := time.Now().Add(time.Minute)
	tier.Claim(t.Context(), miss, true).Share(&cache.Entry{
		Address: miss.Address, Slot: miss.Key, Status: 200, Fetched: time.Now(), Expires: later, KeepUntil: later,
	})
	c.awaitEntries(1)

	n.PurgeLocally(t.Context(), all)
	if result, err := n.Fetch(t.Context(), miss); err != nil || !result.Hit {
		t.Fatalf("the entry was not copied back: %v", err)
	}
	c.redis.Kill()
	if _, err := n.Announce(t.Context(), all, "", false); !errors.Is(err, cache.ErrOnlyLocal) {
		t.Fatalf("the purge gave %v", err)
	}
	if entry, _ := store.Get(t.Context(), miss.Key); entry != nil {
		t.Error("the entry outlived the purge on its own node")
	}
}

func TestEvictionBringsNoPurgedEntryBack(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"control", "e", "l"} {
		t.Run(kind, func(t *testing.T) {
			barrier := make(gatewaytest.Barrier)
			c := newCluster(t, holdFirst(barrier, taggedByPath))
			a := c.join()
			early := a.Begin("GET", "/early", "")
			c.origin.AwaitCalls(1)
			a.Get("/a")
			gatewaytest.Await(t, "the entry", func() bool { return len(c.keys("e")) == 1 })
			c.purge(a, gateway.Purge{Tags: []string{"/a", "/early"}})
			if evicted := c.redis.Do(append([]string{"DEL"}, c.keys(kind)...)...); evicted != "1" && evicted != "2" {
				t.Fatal(evicted)
			}
			barrier.Open()
			early.Finish()
			b := c.join()
			b.Get("/a").Want(200, "answer 3")
			b.Get("/early").Want(200, "answer 4")
		})
	}
}

func TestAPurgeWaitsForANodeThatOnlyALostControlHashListed(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	a, b := c.join(), c.joinAs("b")
	b.Get("/a")
	c.Advance(10 * time.Second)
	c.cutOff("b")
	c.redis.Do("FLUSHALL")
	// Whether the other node had heard of it decides only whether it is named.
	a.MustPurge(byURL("/a"))
	b.Get("/a").Want(200, "answer 2")
}

func TestARestoreBringsNoPurgedEntryBack(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	a := c.join()
	a.Get("/a")
	c.awaitEntries(1)
	epoch := func() string { return c.redis.Do("HGET", "stagecache:1:dev:control", "epoch") }
	saved := epoch()
	c.do("SAVE")
	c.purge(a, byURL("/a"))
	// The first time the log is too short, and the second time its epoch is long over.
	for call := 2; call <= 3; call++ {
		c.redis.Restart()
		gatewaytest.Await(t, "a new epoch", func() bool { now := epoch(); return now != saved && strings.Contains(now, "-") })
		c.join().Get("/a").Want(200, fmt.Sprint("answer ", call))
	}
}

func TestANodeThatStartsBehindALongLogMissesNothing(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	a := c.join()
	a.Get("/purged")
	a.Get("/kept")
	var purgers sync.WaitGroup
	for i := range 1100 {
		purgers.Go(func() { _, _ = a.Purge(t.Context(), byURL(fmt.Sprint("/", i))) })
	}
	purgers.Wait()
	c.awaitHealthy(a)
	c.purge(a, byURL("/purged"))
	b := c.join()
	b.Get("/purged").Want(200, "answer 3")
	b.Get("/kept").Want(200, "answer 2")
}

func TestAReplacedEntryStandsInOnNoNode(t *testing.T) {
	for _, window := range []string{"staleIfError", "staleWhileRevalidate"} {
		t.Run(window, func(t *testing.T) {
			c := newCluster(t, func(w http.ResponseWriter, _ *http.Request, call int) {
				w.WriteHeader([]int{200, 403, 503}[min(call, 3)-1])
				fmt.Fprint(w, "answer ", call)
			})
			c.definition = everything("ttl: 60s, " + window + ": 24h")
			a, b := c.join(), c.join()
			a.Get("/a").Want(200, "answer 1")
			c.awaitEntries(1)
			b.Get("/a").Want(200, "answer 1")
			c.Advance(time.Hour)
			a.Get("/a")
			c.origin.AwaitCalls(2)
			c.awaitEntries(0)
			gatewaytest.Await(t, "the other node to drop its copy", func() bool { return b.Get("/a").Status == 503 })
		})
	}
}
