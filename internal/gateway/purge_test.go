package gateway_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
)

func TestWhatAPurgeCovers(t *testing.T) {
	targets := []string{"/a", "/a/", "/a?q=1&utm=x", "/a?q=12", "/ab", "/b/caf%C3%A9", "/b/c"}
	for name, c := range map[string]struct {
		purge gateway.Purge
		want  []string
	}{
		"URL":                   {gateway.Purge{URLs: []string{"/a"}}, []string{"/a", "/a/"}},
		"URL by its keyed part": {gateway.Purge{URLs: []string{"/a?utm=y&q=%31"}}, []string{"/a?q=1&utm=x"}},
		"URL spelled otherwise": {gateway.Purge{URLs: []string{"https://api.test/b/café"}}, []string{"/b/caf%C3%A9"}},
		"prefix":                {gateway.Purge{Prefixes: []string{"/a"}}, targets[:5]},
		"prefix with a slash":   {gateway.Purge{Prefixes: []string{"/b/"}}, targets[5:]},
		"prefix into the query": {gateway.Purge{Prefixes: []string{"/a?q=1"}}, targets[2:4]},
		"Cache-Tag":             {gateway.Purge{Tags: []string{"path /ab"}}, []string{"/ab"}},
		"Surrogate-Key":         {gateway.Purge{Tags: []string{"key/b/c", "unknown"}}, []string{"/b/c"}},
		"all":                   {gateway.Purge{All: true}, targets},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, everything("key: [query.q]"), func(w http.ResponseWriter, r *http.Request, _ int) {
				w.Header().Set("Cache-Tag", "any, path "+r.URL.EscapedPath())
				w.Header().Set("Surrogate-Key", "any key"+r.URL.EscapedPath())
			})
			for _, target := range targets {
				g.Get(target).WantHeader("Cache-Tag", "").WantHeader("Surrogate-Key", "")
			}
			count := g.MustPurge(c.purge)
			missed := slices.DeleteFunc(slices.Clone(targets), func(target string) bool { return g.Get(target).Header.Get("X-Cache") == "HIT" })
			if !slices.Equal(missed, c.want) || count != len(c.want) {
				t.Errorf("purged %q and counted %d, want %q", missed, count, c.want)
			}
		})
	}
}

func TestAPurgedURLLosesEveryVariantAndCaller(t *testing.T) {
	g, _ := startWith(t, everything("")+"  - {match: POST /a, origin: ORIGIN, cache: {ttl: 60s}}", load.Options{BasePath: "/v1"},
		gatewaytest.Numbered("Vary: Service"))
	fill := func() {
		for _, header := range []string{"Service: x", "Service: y", "Authorization: a"} {
			g.Get("/v1/a", header).WantHeader("X-Cache", "MISS")
		}
		g.Send("POST", "/v1/a", "query").WantHeader("X-Cache", "MISS")
	}
	for _, purge := range []gateway.Purge{{URLs: []string{"/v1/a"}}, {URLs: []string{"/a"}}, {Prefixes: []string{"/v1"}}} {
		if fill(); g.MustPurge(purge) != 4 {
			t.Errorf("%+v did not purge all four entries", purge)
		}
	}
}

func TestUnderParityAPurgeReachesAnEntryFilledThroughAnotherURL(t *testing.T) {
	for _, purge := range []gateway.Purge{{URLs: []string{"/b/1"}}, {Prefixes: []string{"/b/"}}} {
		g, _ := startWith(t, sharedNamespace, load.Options{TTL: time.Minute, Parity: true}, gatewaytest.Numbered())
		g.Get("/a/1")
		g.MustPurge(purge)
		g.Get("/b/1").Want(200, "answer 2")
	}
}

func TestAPurgeBeatsAFetchThatBeganBeforeIt(t *testing.T) {
	for name, purge := range map[string]gateway.Purge{
		"URL": {URLs: []string{"/a"}}, "prefix": {Prefixes: []string{"/"}}, "tag": {Tags: []string{"t"}}, "all": {All: true},
	} {
		t.Run(name+" before the head", func(t *testing.T) {
			barrier := make(gatewaytest.Barrier)
			g, origin := start(t, everything(""), holdFirst(barrier, gatewaytest.Numbered("Cache-Tag: t")))
			early := g.Begin("GET", "/a", "")
			origin.AwaitCalls(1)
			g.MustPurge(purge)
			g.Get("/a").Want(200, "answer 2")
			barrier.Open()
			early.Finish().Want(200, "answer 1").WantCache("fwd=uri-miss; detail=purged")
			g.Get("/a").Want(200, "answer 2").WantCache(hit)
		})
		t.Run(name+" in mid-body", func(t *testing.T) {
			barrier := make(gatewaytest.Barrier)
			g, _ := start(t, everything(""), func(w http.ResponseWriter, r *http.Request, call int) {
				if gatewaytest.Numbered("Cache-Tag: t")(w, r, call); call == 1 {
					flush(w, "")
					barrier.Wait(r)
				}
			})
			early := g.Begin("GET", "/a", "")
			early.Expect("answer 1")
			g.MustPurge(purge)
			g.Get("/a").Want(200, "answer 2")
			barrier.Open()
			early.Finish().WantStatus(200)
			g.Get("/a").Want(200, "answer 2")
		})
	}
}

func TestAnUnrelatedPurgeLetsAFetchStore(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, everything(""), holdFirst(barrier, gatewaytest.Numbered("Cache-Tag: t")))
	call := g.Begin("GET", "/a", "")
	origin.AwaitCalls(1)
	g.MustPurge(gateway.Purge{URLs: []string{"/b"}, Tags: []string{"other"}})
	barrier.Open()
	call.Finish().WantCache(stored)
	g.Get("/a").WantCache(hit)
}

func TestARefreshBeatsAFetchThatBeganBeforeIt(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, origin := start(t, everything("perKeyInvalidation: {requireAuthorization: false}"), holdFirst(barrier, gatewaytest.Numbered()))
	early := g.Begin("GET", "/a", "")
	origin.AwaitCalls(1)
	g.Get("/a", "Cache-Control: max-age=0").Want(200, "answer 2")
	barrier.Open()
	early.Finish()
	g.Get("/a").Want(200, "answer 2")
}

func TestAPurgeReachesARouteThatIsShadowedForNow(t *testing.T) {
	g, _ := start(t, everything(""), gatewaytest.Numbered())
	g.Get("/a?f[x]=1&f[y]=2")
	g.Redefine(everything("") + "  - {match: ANY /a, origin: ORIGIN, cache: false}")
	g.MustPurge(gateway.Purge{URLs: []string{"/a?f[y]=2&f[x]=1"}})
	g.Redefine(everything(""))
	g.Get("/a?f[x]=1&f[y]=2").Want(200, "answer 2")
}

func TestAnInvalidPurgeRemovesNothing(t *testing.T) {
	g, _ := start(t, everything(""), gatewaytest.Numbered())
	g.Get("/a")
	for _, purge := range []gateway.Purge{{}, {URLs: []string{"/a", "a"}}, {Prefixes: []string{""}}, {Tags: []string{""}}, {Prefixes: slices.Repeat([]string{"/"}, 101)}} {
		if _, err := g.Purge(t.Context(), purge); !errors.Is(err, gateway.ErrInvalidPurge) {
			t.Errorf("%+v gave %v", purge, err)
		}
	}
	g.Get("/a").WantCache(hit)
}

const twoRoutes = `
routes:
  - {match: GET /same, origin: ORIGIN, cache: {ttl: 60s}}
  - {match: GET /edited, origin: ORIGIN/v1, cache: {ttl: 60s}}
`

func TestAReloadKeepsTheEntriesOfUnchangedRoutes(t *testing.T) {
	g, _ := start(t, twoRoutes, gatewaytest.Numbered())
	g.Get("/same")
	g.Get("/edited")
	g.Redefine("# moved down a line\n" + strings.Replace(twoRoutes, "/v1", "/v2", 1))
	g.Get("/same").Want(200, "answer 1")
	g.Get("/edited").Want(200, "answer 3")
	g.Redefine(twoRoutes)
	g.Get("/edited").Want(200, "answer 4")
	g.Redefine("cache: {flushOnDeploy: true}" + twoRoutes)
	g.Get("/same").Want(200, "answer 5")
}

func TestAPurgedURLMayHaveItsLicence(t *testing.T) {
	g := gatewaytest.Start(t, gatewaytest.NewOrigin(t, gatewaytest.Numbered()), gatewaytest.Config{Files: map[string]string{"keys.txt": "one\n"},
		Definition: "routes: [{match: GET /search, origin: ORIGIN, license: {from: query.license, keysFile: keys.txt}, cache: {ttl: 60s}}]"})
	g.Get("/search?license=one&query=fred").Want(200, "answer 1")
	g.MustPurge(gateway.Purge{URLs: []string{"/search?license=one&query=fred"}})
	g.Get("/search?license=one&query=fred").Want(200, "answer 2")
}
