package gateway_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"stagecache/internal/explain"
	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
)

func explained(t *testing.T, g *gatewaytest.Gateway, requests ...explain.Request) explain.Report {
	t.Helper()
	report, err := g.Explain(t.Context(), requests)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func asking(url string, headers ...string) explain.Request {
	return explain.Request{Method: "GET", URL: url, Headers: headers}
}

func TestExplainAgreesWithTheCache(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	request := func() explain.Request {
		return asking(pick("/cats/1", "/cats/1", "/cats/2")+pick("", "?a=1", "?a=1&b=2", "?b=2&a=1", "?%61=1", "?b=1"),
			pick("X-T: 1", "X-T: 1", "X-T: 2", "X_T: 1"), pick("Accept: a", "Accept: a", "Accept: b", "Authorization: me", "Cookie: s=1"))
	}
	for _, parity := range []bool{false, true} {
		for _, key := range []string{"", "key: [query.a]", "key: [path.id, header.X-T, cookie.s]", "ignore: [query.b]"} {
			g, origin := startWith(t, "routes: [{match: 'GET /cats/{id}', origin: ORIGIN, cache: {ttl: 60s, "+key+"}}]",
				load.Options{Parity: parity}, gatewaytest.Numbered())
			for range 25 {
				a, b := request(), request()
				g.MustPurge(gateway.Purge{All: true})
				comparison, before := explained(t, g, a, b).Comparison, origin.Calls()
				g.Get(a.URL, a.Headers...)
				g.Get(b.URL, b.Headers...)
				shared := origin.Calls() == before+1
				if comparison.Shared != shared || shared != (len(comparison.SeparatedBy) == 0) || slices.Contains(comparison.SeparatedBy, "the order of the query") ||
					parity && comparison.SharedOnAWS != shared {
					t.Errorf("parity %t, %q: %v and %v shared: %t, but explain said %+v", parity, key, a, b, shared, comparison)
				}
			}
		}
	}
}

func TestExplainLeavesNoTrace(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, gatewaytest.Numbered("Cache-Tag: cats, all"))
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Definition: `routes: [{match: GET /search, origin: ORIGIN, cache: {ttl: 60s},
			license: {from: query.k, keysFile: keys.txt, quota: {limit: 2, period: day}}}]`,
		Files: map[string]string{"keys.txt": "sesame\n"},
	})
	refresh := asking("/search?q=a&k=sesame", invalidation...)
	if entry := explained(t, g, refresh).Requests[0].Entry; entry.State != "absent" {
		t.Errorf("before any request, the entry was %+v", entry)
	}
	origin.WantCalls(0)
	g.Get("/search?q=a&k=sesame").WantCache(stored)
	g.Advance(10 * time.Second)
	report := explained(t, g, refresh, asking("/search?q=a&k=mistaken&api_key=hunter2", "Authorization: hunter2", "X-Api-Key: hunter2",
		"Referer: /page?token=hunter2", `X-State: {"password":"hunter2"}`))
	text := report.Text()
	for _, want := range []string{"fresh, status 200, age 10s, ttl 50s; tags all, cats", "answered 403 before the cache", "not both reach the cache"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
	for _, secret := range []string{"sesame", "mistaken", "hunter2", gatewaytest.Token} {
		if strings.Contains(text, secret) {
			t.Errorf("%q shows in:\n%s", secret, text)
		}
	}
	g.Get("/search?q=a&k=sesame").WantCache("hit; ttl=50")
}

func TestExplainRefusesWhatIsNoRequest(t *testing.T) {
	g, _ := start(t, everything(""), gatewaytest.Numbered())
	for _, requests := range [][]explain.Request{
		nil,
		{asking("/a"), asking("/b"), asking("/c")},
		{asking("cats")},
		{asking("/a b")},
		{asking("/%zz")},
		{asking("/a", "no colon")},
		{asking("/a", "X-A: 1\r\nX-B: 2")},
		{{Method: "/a", URL: "/a"}},
	} {
		if _, err := g.Explain(t.Context(), requests); !errors.Is(err, explain.ErrInvalid) {
			t.Errorf("%q gave %v", requests, err)
		}
	}
}

func TestExplainKnowsHTTPsRuleOnAuthorization(t *testing.T) {
	g, _ := start(t, "routes: [{match: GET /a, origin: ORIGIN, cache: true}]", gatewaytest.Numbered())
	report := explained(t, g, asking("/a", "Authorization: a"), asking("/a"))
	if text := report.Text(); !strings.Contains(text, "only if the response says public") {
		t.Error(text)
	}
}
