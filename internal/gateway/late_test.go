package gateway_test

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"stagecache/internal/gateway/gatewaytest"
)

// startWithSlowCheck returns a gateway whose first request is held at the barrier,
// before it reaches the cache, and that request.
func startWithSlowCheck(t *testing.T, cacheControl string, barrier gatewaytest.Barrier) (*gatewaytest.Gateway, *gatewaytest.Call) {
	t.Helper()
	verifier := gatewaytest.NewOrigin(t, holdFirst(barrier, func(w http.ResponseWriter, _ *http.Request, _ int) {
		fmt.Fprint(w, `{"valid":true}`)
	}))
	g, _ := start(t, "routes: [{match: GET /a, origin: ORIGIN, license: {from: header.Key, verifyUrl: '"+verifier.URL+"'}, cache: {}}]",
		undated(gatewaytest.Numbered("Cache-Control: "+cacheControl, `Etag: "tag"`)))
	late := g.Begin("GET", "/a", "", "Key: late")
	verifier.AwaitCalls(1)
	return g, late
}

func TestARequestThatWasHeldUpGoesByThePresentTime(t *testing.T) {
	for _, c := range []struct{ cacheControl, body, status string }{
		{"no-cache", "answer 2", "fwd=stale; stored"},
		{"max-age=1", "answer 2", "fwd=stale; stored"},
		{"max-age=60", "answer 1", "hit; ttl=58"},
	} {
		barrier := make(gatewaytest.Barrier)
		g, late := startWithSlowCheck(t, c.cacheControl, barrier)
		g.Advance(time.Second)
		g.Get("/a", "Key: prompt").Want(200, "answer 1")
		g.Advance(2 * time.Second)
		barrier.Open()
		late.Finish().Want(200, c.body).WantCache(c.status)
	}
}

// A clock that steps back stands for a request that read it and was then set aside.
func TestAResponseWithNoLifetimeIsNeverFresh(t *testing.T) {
	for _, settings := range []string{"", "ttl: {min: 0s, default: 60s, max: 100s}"} {
		for _, step := range []time.Duration{time.Second, time.Minute} {
			barrier := make(gatewaytest.Barrier)
			g, origin := start(t, withCache(settings), holdFirst(barrier, undated(gatewaytest.Numbered("Cache-Control: no-cache", `Etag: "tag"`))))
			first := g.Begin("GET", "/a", "")
			origin.AwaitCalls(1)
			g.Advance(2 * time.Second)
			barrier.Open()
			first.Finish().Want(200, "answer 1").WantCache(stored)
			g.Advance(-step)
			g.Get("/a").Want(200, "answer 2")
		}
	}
}

func TestAWriteThatSpansAReloadInvalidatesUnderTheNewRoutes(t *testing.T) {
	for _, before := range []string{withCache(""), uncached} {
		const target = "/a?id=1&source=mail"
		barrier := make(gatewaytest.Barrier)
		var version atomic.Int32
		g, origin := start(t, before, undated(func(w http.ResponseWriter, r *http.Request, _ int) {
			if r.Method == http.MethodPut {
				barrier.Wait(r)
				version.Add(1)
			}
			w.Header().Set("Cache-Control", "max-age=60")
			fmt.Fprint(w, "version ", version.Load())
		}))
		write := g.Begin("PUT", target, "new")
		origin.AwaitCalls(1)
		g.Redefine(withCache("key: [query.id]"))
		g.Get(target).Want(200, "version 0")
		barrier.Open()
		write.Finish().WantStatus(200)
		g.Get(target).Want(200, "version 1")
	}
}

func TestASlowFetchDoesNotReplaceALaterOne(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, everything(""), func(w http.ResponseWriter, r *http.Request, call int) {
		switch call {
		case 1:
			// After this, requests do not wait for each other.
			w.WriteHeader(http.StatusNotFound)
		case 2:
			barrier.Wait(r)
		}
		fmt.Fprint(w, "answer ", call)
	})
	g.Get("/a")
	slow := g.Begin("GET", "/a", "")
	origin.AwaitCalls(2)
	g.Advance(time.Second)
	g.Get("/a").Want(200, "answer 3")
	barrier.Open()
	if reason := g.Record(slow.Finish().Want(200, "answer 2")).Reason; reason != "superseded" {
		t.Errorf("the reason is %q", reason)
	}
	g.Get("/a").Want(200, "answer 3").WantCache(hit)
}

func TestAStaleWindowCountsFromTheEndOfASlowFetch(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, withCache(""), holdFirst(barrier, undated(gatewaytest.Numbered("Cache-Control: max-age=0, stale-while-revalidate=3"))))
	first := g.Begin("GET", "/a", "")
	origin.AwaitCalls(1)
	g.Advance(5 * time.Second)
	barrier.Open()
	first.Finish()
	g.Get("/a").Want(200, "answer 1")
}
