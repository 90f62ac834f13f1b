package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
)

func withCache(settings string) string {
	return "routes:\n  - {match: 'ANY /{rest+}', origin: ORIGIN, cache: {" + settings + "}}\n"
}

// undated leaves Date to the cache, whose clock is not the origin's.
func undated(next gatewaytest.Handler) gatewaytest.Handler {
	return func(w http.ResponseWriter, r *http.Request, call int) {
		w.Header()["Date"] = nil
		next(w, r, call)
	}
}

func TestTheOriginGivesTheLifetime(t *testing.T) {
	const bounded, notFresh = "ttl: {min: 10s, default: 60s, max: 100s}", "fwd=uri-miss; detail=not-fresh"
	longAgo := "Last-Modified: " + time.Now().AddDate(-1, 0, 0).UTC().Format(http.TimeFormat)
	for _, c := range []struct{ settings, response, request, want string }{
		{"", "Cache-Control: max-age=30", "", "hit; ttl=30"},
		{"", "Cache-Control: max-age=30, s-maxage=40|Age: 15", "", "hit; ttl=25"},
		{"", "Cache-Control: max-age=30|Age: old", "", "hit; ttl=30"},
		{"", "Cache-Control: no-store|CDN-Cache-Control: max-age=50", "", "hit; ttl=50"},
		{"ttl: {max: 1h}", "Cache-Control: private|CDN-Cache-Control: max-age=50", "", "fwd=uri-miss; detail=private"},
		{"", "Cache-Control: max-age=30|CDN-Cache-Control: private", "", "fwd=uri-miss; detail=private"},
		{"", "Cache-Control: max-age=30|CDN-Cache-Control: Max-Age = 9", "", "hit; ttl=30"},
		{"", "Surrogate-Control: max-age=5;other, max-age=7+60", "", "hit; ttl=7"},
		{"", "X: nothing said", "", notFresh},
		{"", longAgo, "", "hit; ttl=86400"},
		{"", longAgo, "Cookie: s=1", notFresh},
		{"", "Cache-Control: max-age=30", "Authorization: a", "fwd=uri-miss; detail=authorization"},
		{"", "Cache-Control: public, max-age=30", "Authorization: a", "hit; ttl=30"},
		{bounded, "X: nothing said", "", "hit; ttl=60"},
		{bounded, "Cache-Control: max-age=1", "", "hit; ttl=10"},
		{bounded, "Cache-Control: max-age=1000", "", "hit; ttl=100"},
		{bounded, "Cache-Control: private", "", "fwd=uri-miss; detail=private"},
		{"ttl: 60s", "Surrogate-Control: no-store", "", "fwd=uri-miss; detail=no-store"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			g, _ := start(t, withCache(c.settings), undated(gatewaytest.Numbered(strings.Split(c.response, "|")...)))
			headers := strings.FieldsFunc(c.request, func(r rune) bool { return r == '|' })
			g.Get("/a", headers...)
			g.Get("/a", headers...).WantCache(c.want)
		})
	}
}

func TestAnAnonymousResponseIsNotGivenToAKnownCaller(t *testing.T) {
	g, _ := start(t, withCache(""), undated(gatewaytest.Numbered("Cache-Control: max-age=60")))
	g.Get("/me")
	g.Get("/me", "Authorization: a").Want(200, "answer 2")
	g.Get("/me").Want(200, "answer 1")
}

// validating confirms "v1" when asked, with a header that counts the calls.
func validating(cacheControl string) gatewaytest.Handler {
	return undated(func(w http.ResponseWriter, r *http.Request, call int) {
		w.Header().Set("Cache-Control", cacheControl)
		w.Header().Set("X-Call", fmt.Sprint(call))
		if r.Header.Get("If-None-Match") == `"v1"` {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		gatewaytest.Numbered(`Etag: "v1"`, "Cache-Tag: t")(w, r, call)
	})
}

func TestAnExpiredEntryIsRevalidated(t *testing.T) {
	g, _ := start(t, withCache(""), validating("max-age=10"))
	g.Get("/a")
	g.Advance(time.Minute)
	g.Get("/a").Want(200, "answer 1").WantHeader("X-Call", "2").WantCache("fwd=stale; fwd-status=304; stored")
	g.Get("/a").Want(200, "answer 1").WantHeader("X-Call", "2").WantCache("hit; ttl=10")
	if g.MustPurge(gateway.Purge{Tags: []string{"t"}}) != 1 {
		t.Error("the entry lost its tag in the revalidation")
	}
}

func TestAPurgeDuringARevalidationKeepsTheOldBodyAway(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, withCache(""), func(w http.ResponseWriter, r *http.Request, call int) {
		if call == 2 {
			barrier.Wait(r)
		}
		validating("max-age=10")(w, r, call)
	})
	g.Get("/a")
	g.Advance(time.Minute)
	waiting := g.Begin("GET", "/a", "")
	origin.AwaitCalls(2)
	g.MustPurge(gateway.Purge{Tags: []string{"t"}})
	barrier.Open()
	waiting.Finish().Want(200, "answer 3")
	g.Get("/a").Want(200, "answer 4")
}

func TestWaitersDoNotShareWhatEachMustRevalidate(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, withCache(""), holdFirst(barrier, validating("no-cache")))
	calls := beginMany(g, 3)
	g.AwaitWaiting(3)
	barrier.Open()
	for _, call := range calls {
		call.Finish().WantStatus(200)
	}
	origin.WantCalls(3)
}

func TestAStaleEntryAnswersWhileOneFetchRefreshesIt(t *testing.T) {
	for settings, header := range map[string]string{
		"ttl: 10s, staleWhileRevalidate: 30s": "X: nothing said",
		"":                                    "Cache-Control: max-age=10, stale-while-revalidate=30",
	} {
		barrier := make(gatewaytest.Barrier)
		g, origin := start(t, withCache(settings), undated(func(w http.ResponseWriter, r *http.Request, call int) {
			if call == 2 {
				barrier.Wait(r)
			}
			gatewaytest.Numbered(header)(w, r, call)
		}))
		g.Get("/a")
		g.Advance(15 * time.Second)
		for range 3 {
			g.Get("/a").Want(200, "answer 1").WantCache("hit; ttl=-5").WantHeader("Age", "15")
		}
		barrier.Open()
		gatewaytest.Await(t, "the new entry", func() bool { return g.Get("/a").Body == "answer 2" })
		origin.WantCalls(2)
		g.Advance(40 * time.Second)
		g.Get("/a").Want(200, "answer 3")
	}
}

func TestWhenARefreshDiesALaterRequestStartsAnother(t *testing.T) {
	g, _ := start(t, withCache("ttl: 10s, staleWhileRevalidate: 30s"), func(w http.ResponseWriter, r *http.Request, call int) {
		if call == 2 || call == 3 {
			panic(http.ErrAbortHandler)
		}
		gatewaytest.Numbered()(w, r, call)
	})
	g.Get("/a")
	g.Advance(15 * time.Second)
	gatewaytest.Await(t, "the new entry", func() bool { return g.Get("/a").WantStatus(200).Body == "answer 4" })
}

func TestAStaleEntryStandsInDuringAnOutage(t *testing.T) {
	var status atomic.Int32
	status.Store(200)
	g, _ := start(t, withCache("ttl: 10s, staleIfError: 1h, statusTtl: {503: 5s}"), func(w http.ResponseWriter, r *http.Request, call int) {
		if status.Load() == 0 {
			panic(http.ErrAbortHandler)
		}
		withStatus(int(status.Load()), gatewaytest.Numbered())(w, r, call)
	})
	for _, target := range []string{"/a", "/purged", "/gone"} {
		g.Get(target)
	}
	g.Advance(time.Minute)
	status.Store(503)
	g.Get("/a").Want(200, "answer 1").WantCache("fwd=stale; fwd-status=503; ttl=-50; detail=stale-if-error").WantHeader("Age", "60")
	status.Store(404)
	g.Get("/gone").WantStatus(404)
	status.Store(0)
	g.Get("/a").Want(200, "answer 1")
	g.Get("/gone").WantStatus(502)
	g.MustPurge(gateway.Purge{URLs: []string{"/purged"}})
	g.Get("/purged").WantStatus(502)
	g.Advance(time.Hour)
	g.Get("/a").WantStatus(502)
}

func TestAnEntryThatATooLargeResponseReplacedDoesNotStandIn(t *testing.T) {
	for _, length := range [][]string{nil, {"2000"}} {
		g, _ := start(t, "cache: {maxItemSize: 1KB}\n"+everything("staleIfError: 1h"), func(w http.ResponseWriter, _ *http.Request, call int) {
			if call == 2 {
				w.Header()["Content-Length"] = length
				flush(w, strings.Repeat("x", 2000))
			} else if call > 2 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})
		g.Get("/a")
		g.Advance(2 * time.Minute)
		g.Get("/a").WantStatus(200)
		g.Get("/a").WantStatus(503)
	}
}

func TestAPurgeDuringAFailingFetchTakesAwayTheStaleEntry(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, withCache("ttl: 10s, staleIfError: 1h"), func(w http.ResponseWriter, r *http.Request, call int) {
		if call > 1 {
			barrier.Wait(r)
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	g.Get("/a")
	g.Advance(time.Minute)
	waiting := g.Begin("GET", "/a", "")
	origin.AwaitCalls(2)
	g.MustPurge(gateway.Purge{All: true})
	barrier.Open()
	waiting.Finish().WantStatus(503)
}

func TestAWriteInvalidatesItsURLAndThoseItNames(t *testing.T) {
	g, _ := start(t, withCache(""),
		undated(gatewaytest.Numbered("Cache-Control: max-age=60", "Location: b", "Content-Location: http://elsewhere.test/c")))
	for target, want := range map[string]string{"/a": "MISS", "/b": "MISS", "/c": "HIT"} {
		g.Get(target)
		g.Send("PUT", "/a", "x")
		g.Get(target).WantHeader("X-Cache", want)
	}
}

func TestARouteSetsTheCacheControlThatClientsSee(t *testing.T) {
	g, _ := start(t, `routes:
  - {match: GET /set, origin: ORIGIN, cache: {ttl: 60s}, cacheControl: max-age=5}
  - {match: GET /default, origin: ORIGIN, defaultCacheControl: max-age=5}
`, func(w http.ResponseWriter, r *http.Request, _ int) {
		w.Header()["Cache-Control"] = r.URL.Query()["says"]
	})
	for target, want := range map[string]string{
		"/set?says=max-age%3D1": "max-age=5", "/set?says=private": "private", "/default": "max-age=5", "/default?says=no-cache": "no-cache",
	} {
		g.Get(target).WantHeader("Cache-Control", want)
		g.Get(target).WantHeader("Cache-Control", want)
	}
}
