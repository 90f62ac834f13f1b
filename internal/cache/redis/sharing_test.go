package redis_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
)

// besidesHeartbeats leaves out of a recording what nodes do when they are idle.
func besidesHeartbeats(lines []string) []string {
	return slices.DeleteFunc(lines, func(line string) bool {
		return slices.ContainsFunc([]string{":control", " lua]", `"PING"`, `"HELLO"`, `"CLIENT"`}, func(part string) bool {
			return strings.Contains(line, part)
		})
	})
}

func TestAHitMakesNoCallToTheStore(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	a, b, recorded := c.join(), c.join(), c.redis.Monitor()
	a.Get("/a")
	b.Get("/a")
	if c.awaitEntries(1); !strings.Contains(fmt.Sprint(besidesHeartbeats(recorded())), "GETRANGE") {
		t.Fatal("the recording lacks even the misses")
	}
	for range 50 {
		a.Get("/a").WantCache(hit)
		b.Get("/a").WantCache(hit)
	}
	if calls := besidesHeartbeats(recorded()); len(calls) > 0 {
		t.Errorf("hits made these calls: %q", calls)
	}
}

func TestANewNodeWarmsAndTheTTLCountsFromTheFirstFetch(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("X-Kept: yes"))
	a := c.join()
	a.Get("/a")
	a.Stop()
	c.Advance(45 * time.Second)
	b := c.join()
	b.Get("/a").Want(200, "answer 1").WantCache("hit; ttl=15").WantHeader("Age", "45").WantHeader("X-Kept", "yes")
	c.Advance(15 * time.Second)
	b.Get("/a").Want(200, "answer 2")
}

func TestAWaiterOutlastsTheLeaseOfALiveHolderAndIsWoken(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	c := newCluster(t, holdFirst(barrier, gatewaytest.Numbered()))
	a, b := c.join(), c.join()
	first := a.Begin("GET", "/a", "")
	c.origin.AwaitCalls(1)
	second := b.Begin("GET", "/a", "")
	c.awaitWaiter()
	recorded := c.redis.Monitor()
	time.Sleep(3500 * time.Millisecond) // Redis times the lease.
	if reads := strings.Count(fmt.Sprint(recorded()), "GETRANGE"); reads > 2 {
		t.Errorf("the waiter looked %d times", reads)
	}
	barrier.Open()
	first.Finish().Want(200, "answer 1")
	second.Finish().Want(200, "answer 1")
}

func TestAnUncacheableAnswerReleasesEverybodyAtOnce(t *testing.T) {
	first, others := make(gatewaytest.Barrier), make(gatewaytest.Barrier)
	c := newCluster(t, holdFirst(first, func(w http.ResponseWriter, r *http.Request, call int) {
		if call > 1 {
			others.Wait(r)
		}
		w.Header().Set("Cache-Control", "private")
		fmt.Fprint(w, r.Header.Get("X-Caller"))
	}))
	nodes := []*node{c.join(), c.join(), c.join()}
	calls := []*gatewaytest.Call{nodes[0].Begin("GET", "/a", "", "X-Caller: 0")}
	c.origin.AwaitCalls(1)
	for i, n := range nodes {
		c.redis.Do("HDEL", c.keys("l")[0], "awaited")
		for len(calls) < 3*(i+1) {
			calls = append(calls, n.Begin("GET", "/a", "", "X-Caller: "+strconv.Itoa(len(calls))))
		}
		if n.AwaitWaiting(3); i > 0 {
			c.awaitWaiter()
		}
	}
	first.Open()
	c.origin.AwaitCalls(len(calls))
	others.Open()
	for i, call := range calls {
		call.Finish().Want(200, strconv.Itoa(i))
	}
	c.awaitEntries(0)
}

func TestCallersAndVariantsStayApart(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("Vary: Accept"))
	a, b := c.join(), c.join()
	requests := [][]string{{"Accept: x"}, {"Accept: y"}, {}, {"Accept: x", "Authorization: one"}, {"Accept: x", "Authorization: two"}}
	for i, headers := range requests {
		a.Get("/a", headers...).Want(200, fmt.Sprint("answer ", i+1))
	}
	c.awaitEntries(len(requests) + 3)
	for i, headers := range requests {
		b.Get("/a", headers...).Want(200, fmt.Sprint("answer ", i+1)).WantCache(hit)
	}
	b.Get("/a", slices.Concat(refresh, requests[0])...).Want(200, "answer 6")
	a.Get("/a", requests[1]...).Want(200, "answer 7")
	a.Get("/a", requests[3]...).Want(200, "answer 4")
}

func TestANodeRevalidatesWhatAnotherFetched(t *testing.T) {
	c := newCluster(t, func(w http.ResponseWriter, r *http.Request, call int) {
		if r.Header.Get("If-None-Match") == `"v"` {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		gatewaytest.Numbered("Cache-Control: max-age=60", `ETag: "v"`, "Date: none")(w, r, call)
	})
	c.definition = everything("")
	a, b := c.join(), c.join()
	a.Get("/a")
	c.awaitEntries(1)
	c.Advance(time.Minute)
	b.Get("/a").Want(200, "answer 1").WantCache("fwd=uri-miss; fwd-status=304; stored")
	c.origin.WantCalls(2)
}

func TestStaleEntriesAreSharedAndRefreshedOnce(t *testing.T) {
	c := newCluster(t, func(w http.ResponseWriter, r *http.Request, call int) {
		if call > 2 {
			w.WriteHeader(http.StatusBadGateway)
		}
		gatewaytest.Numbered()(w, r, call)
	})
	c.definition = everything("ttl: 60s, staleWhileRevalidate: 10s, staleIfError: 1h")
	a, b := c.join(), c.join()
	a.Get("/a")
	b.Get("/a")
	c.Advance(65 * time.Second)
	for _, n := range []*node{a, b} {
		n.Get("/a").Want(200, "answer 1")
		gatewaytest.Await(t, "the refresh", func() bool { return n.Get("/a").Body == "answer 2" })
	}
	c.origin.WantCalls(2)
	c.Advance(5 * time.Minute)
	c.join().Get("/a").Want(200, "answer 2")
	c.purge(a, byURL("/a"))
	c.join().Get("/a").WantStatus(502)
}

func noise(size int) []byte {
	body := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(body)
	return body
}

func TestBodiesArriveByteForByte(t *testing.T) {
	for name, env := range map[string]map[string]string{"plain": nil, "sealed": withKeys(1)} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t, func(w http.ResponseWriter, r *http.Request, _ int) {
				size, _ := strconv.Atoi(r.URL.Path[1:])
				_, _ = w.Write(noise(size))
			})
			const limit, firstRead = 1 << 20, 128 << 10
			c.definition, c.env = "cache: {maxItemSize: 1MB}\n"+c.definition, env
			a, b := c.join(), c.join()
			check := func(size, calls int) {
				before := c.origin.Calls()
				for _, n := range []*node{a, b} {
					if got := n.Get("/" + strconv.Itoa(size)).WantStatus(200).Body; got != string(noise(size)) {
						t.Errorf("a body of %d bytes came as %d others", size, len(got))
					}
				}
				c.origin.WantCalls(before + calls)
			}
			check(firstRead, 1)
			// A value is read in two steps if it is longer than firstRead.
			valueSize, _ := strconv.Atoi(c.redis.Do("STRLEN", c.awaitEntries(1)[0]))
			fits := firstRead - (valueSize - firstRead)
			for _, size := range []int{0, 1, 4097, fits - 1, fits, fits + 1, limit} {
				check(size, 1)
			}
			check(limit+1, 2)
		})
	}
}

func TestSlicesAreSharedAndPurged(t *testing.T) {
	object := noise(3500)
	c := newCluster(t, func(w http.ResponseWriter, r *http.Request, _ int) {
		w.Header().Set("Etag", `"v"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(object))
	})
	c.definition = everything("ttl: 60s, slice: 1KB")
	a, b := c.join(), c.join()
	a.Get("/a", "Range: bytes=1100-2100").Want(206, string(object[1100:2101]))
	b.Get("/a").Want(200, string(object))
	a.Get("/a").Want(200, string(object))
	c.origin.WantCalls(4)
	b.Get("/a", append(refresh, "Range: bytes=0-0")...).WantStatus(206)
	a.Get("/a").Want(200, string(object))
	c.origin.WantCalls(8)
}

func TestNamespacesShareNothing(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	c.definition = "cache: {namespace: shop}\n" + everything("ttl: 60s")
	shop := c.join()
	c.definition = "cache: {namespace: shop-2}\n" + everything("ttl: 60s")
	other := c.join()
	shop.Get("/a").Want(200, "answer 1")
	other.Get("/a").Want(200, "answer 2")
	c.purge(shop, gateway.Purge{All: true})
	other.Get("/a").Want(200, "answer 2")
	c.join().Get("/a").Want(200, "answer 2")
}

func TestTwoReleasesSharePurgesAndUnchangedRoutes(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered())
	const unchanged = "  - {match: GET /same, origin: ORIGIN, cache: {ttl: 60s}}\n"
	oldRelease := everything("ttl: 60s, key: [query.q, query.page]") + unchanged
	c.definition = oldRelease
	old := c.join()
	c.definition = everything("ttl: 60s, key: [query.q]") + unchanged
	next := c.join()
	old.Get("/same")
	next.Get("/same").Want(200, "answer 1")
	old.Get("/a?q=1").Want(200, "answer 2")
	next.Get("/a?q=1").Want(200, "answer 3")

	const target = "/a?q=1&page=2"
	old.Get(target).Want(200, "answer 4")
	c.purge(next, byURL(target))
	old.Get(target).Want(200, "answer 5")
	next.Get(target, refresh...).Want(200, "answer 6")
	old.Get(target).Want(200, "answer 7")

	// A route that comes back finds nothing that was purged while it was away.
	old.Stop()
	c.purge(next, byURL(target))
	next.Redefine(oldRelease)
	next.Get(target).Want(200, "answer 8")
}

func TestANodeWithASlowClockRevalidatesToo(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("Cache-Control: no-cache", `Etag: "tag"`))
	c.definition = everything("")
	a, b := c.join(), c.join()
	a.Get("/a").Want(200, "answer 1")
	c.awaitEntries(1)
	b.Advance(-time.Second)
	b.Get("/a").Want(200, "answer 2")
}

func TestEveryKeyExpires(t *testing.T) {
	c := newCluster(t, gatewaytest.Numbered("Vary: Accept", "Cache-Tag: tag"))
	c.definition = "throttle: {rate: 0.01, burst: 5}\n" + c.definition
	a := c.join()
	a.Get("/a")
	c.awaitEntries(2)
	c.purge(a, gateway.Purge{Tags: []string{"tag"}})
	gatewaytest.Await(t, "the throttle's key", func() bool { return len(c.keys("limit:*")) == 1 })
	for key := range strings.FieldsSeq(c.redis.Do("KEYS", "*")) {
		longest := 60
		if !strings.Contains(key, ":e:") {
			longest += 3600
		}
		if ttl, _ := strconv.Atoi(c.redis.Do("TTL", key)); ttl <= 0 || ttl > longest || !strings.HasPrefix(key, "stagecache:1:dev:") {
			t.Errorf("%s expires in %d s", key, ttl)
		}
	}
	// The control hash is renewed, so its records have to go by themselves.
	control := c.keys("control")[0]
	c.redis.Do("HSET", control, "x1", "1")
	gatewaytest.Await(t, "the record to go", func() bool { return c.redis.Do("HEXISTS", control, "p1") == "0" })
	c.join().Get("/a").Want(200, "answer 2")
}
