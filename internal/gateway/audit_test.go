package gateway_test

import (
	"compress/gzip"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/observe/audit"
	"stagecache/internal/testenv"
)

const auditAll = "audit: {rate: 1, budget: 1000}\n"

func cats(cache string) string {
	return "routes:\n  - match: GET /cats/{pawId}\n    origin: ORIGIN\n    cache: {ttl: 1h, " + cache + "}\n"
}

// saying answers with these query parameters and headers, amid a counter and a random id.
func saying(names ...string) gatewaytest.Handler {
	return func(w http.ResponseWriter, r *http.Request, call int) {
		fmt.Fprintf(w, `{"call": %d, "id": %q`, call, rand.Text())
		for _, name := range names {
			fmt.Fprintf(w, `, %q: %q`, name, r.URL.Query().Get(name)+r.Header.Get(name))
		}
		fmt.Fprint(w, "}")
	}
}

// visit sends a request, and waits for any audit of it.
func visit(t *testing.T, g *gatewaytest.Gateway, target string, headers ...string) *gatewaytest.Response {
	t.Helper()
	response := g.Get(target, headers...)
	g.Record(response)
	gatewaytest.Await(t, "the audit to end", func() bool { return g.AuditStats().Pending == 0 })
	return response
}

// wantFindings checks the terms that the findings name.
func wantFindings(t *testing.T, g *gatewaytest.Gateway, terms ...string) {
	t.Helper()
	var got []string
	for _, finding := range g.AuditFindings() {
		got = append(got, strings.TrimSuffix(strings.Fields(strings.Replace(finding.Message, "depends on", "has", 1))[3], ","))
	}
	if !slices.Equal(got, terms) {
		t.Fatalf("the audit found %v, want %q (%+v)", g.AuditFindings(), terms, g.AuditStats())
	}
}

func wantFix(t *testing.T, g *gatewaytest.Gateway, text string) {
	t.Helper()
	if fix := g.AuditFindings()[0].Fix; !strings.HasSuffix(fix, text) {
		t.Errorf("the fix is %q, want it to end in %q", fix, text)
	}
}

func wantProbes(t *testing.T, g *gatewaytest.Gateway, count int64) {
	t.Helper()
	if stats := g.AuditStats(); stats.Probes != count {
		t.Errorf("got %+v, want %d probes", stats, count)
	}
}

func TestTheAuditFindsAnUnkeyedParameterOnce(t *testing.T) {
	g, origin := start(t, auditAll+cats("key: [path.pawId]"), saying("furColour"))
	filled := visit(t, g, "/cats/1?furColour=black")
	visit(t, g, "/cats/1?furColour=ginger", `If-None-Match: "x"`, "Range: bytes=0-1")
	wantFindings(t, g, "query.furColour")
	wantFix(t, g, "key: [path.pawId, query.furColour]")
	if d := g.AuditFindings()[0]; d.ID != "audit-not-in-key" || d.At.Line != 5 ||
		d.Message != "GET /cats/{pawId} depends on query.furColour, which is not in its key" {
		t.Errorf("the finding is %s", d)
	}
	wantSent(t, origin.Last(), map[string]string{audit.Header: "1", "If-None-Match": "", "Range": ""})

	probes := g.AuditStats().Probes
	visit(t, g, "/cats/1?furColour=tabby").Want(200, filled.Body)
	wantProbes(t, g, probes)
	origin.WantCalls(1 + int(probes))

	g.Redefine("\n" + auditAll + cats("key: [path.pawId]"))
	if wantFindings(t, g, "query.furColour"); g.AuditFindings()[0].At.Line != 6 {
		t.Errorf("the finding did not move with its line: %s", g.AuditFindings()[0])
	}
	g.Redefine(auditAll + cats("key: [path.pawId, query.furColour]"))
	wantFindings(t, g)
}

func TestTheAuditIsOffUntilAReloadTurnsItOn(t *testing.T) {
	g, origin := start(t, cats("key: []"), saying("a"))
	visit(t, g, "/cats/1?a=1")
	visit(t, g, "/cats/1?a=2")
	origin.WantCalls(1)
	g.Redefine(auditAll + cats("key: []"))
	visit(t, g, "/cats/1?a=2")
	visit(t, g, "/cats/1?a=3")
	wantFindings(t, g, "query.a")
}

func TestTheAuditNamesEachTermThatMattersAndNoOther(t *testing.T) {
	g, _ := start(t, auditAll+cats("key: []"), saying("size", "X-Tenant", "<b>"))
	visit(t, g, "/cats/1?utm=a&size=1", "User-Agent: one", "X-Tenant: a")
	visit(t, g, "/cats/1?utm=b&%3Cb%3E=1", "User-Agent: two", "X-Tenant: b", "Accept: */*")
	wantFindings(t, g, "query.size", "header.X-Tenant", "query.%3Cb%3E")
}

func TestTheAuditReadsCompressedAnswers(t *testing.T) {
	g, _ := start(t, auditAll+cats("key: []"), func(w http.ResponseWriter, r *http.Request, _ int) {
		w.Header().Set("Content-Encoding", "gzip")
		packer := gzip.NewWriter(w)
		defer packer.Close()
		fmt.Fprint(packer, rand.Text(), " ", r.URL.Query().Get("a"))
	})
	visit(t, g, "/cats/1?a=1&b=1", "Accept-Encoding: gzip")
	visit(t, g, "/cats/1?a=2&b=2", "Accept-Encoding: gzip")
	wantFindings(t, g, "query.a")
}

func TestHarmlessDifferencesCostLittleOrNothing(t *testing.T) {
	g, _ := start(t, auditAll+cats(""), func(w http.ResponseWriter, r *http.Request, _ int) {
		w.Header().Set("Vary", "Accept-Language")
		fmt.Fprint(w, "in ", r.Header.Get("Accept-Language"))
	})
	for i := range 6 {
		visit(t, g, "/cats/1", fmt.Sprint("Accept-Language: l", i%2), fmt.Sprint("Traceparent: ", i), fmt.Sprint("X-Request-Id: ", i),
			fmt.Sprint("Accept-Encoding: c", i), fmt.Sprintf(`If-None-Match: "%d"`, i))
	}
	wantProbes(t, g, 0)
	for i := range 10 {
		visit(t, g, "/cats/1", "Accept-Language: l0", fmt.Sprint("User-Agent: ", i))
	}
	wantProbes(t, g, 3)
	g.Advance(time.Minute)
	visit(t, g, "/cats/1", "Accept-Language: l0", "User-Agent: later")
	wantProbes(t, g, 4)
	wantFindings(t, g)
}

func TestTheAuditOfCredentials(t *testing.T) {
	const anne, bert, anybody = "Authorization: anne", "Authorization: bert", "Accept: */*"
	members := func(next gatewaytest.Handler) gatewaytest.Handler {
		return func(w http.ResponseWriter, r *http.Request, call int) {
			if r.Header.Get("Authorization") == "" {
				w.WriteHeader(http.StatusUnauthorized)
			}
			next(w, r, call)
		}
	}
	for name, c := range map[string]struct {
		handler gatewaytest.Handler
		callers []string
		want    []string
	}{
		"personal":                   {saying("Authorization"), []string{anne, bert}, []string{"header.Authorization"}},
		"filled by a stranger":       {saying("Authorization"), []string{anybody, bert}, []string{"header.Authorization"}},
		"personal, for members only": {members(saying("Authorization")), []string{anne, bert, anne, bert}, []string{"header.Authorization"}},
		"leaked to a stranger":       {members(saying()), []string{anne, anybody, anne, anybody}, []string{"header.Authorization"}},
		"by cookie":                  {saying("Cookie"), []string{"Cookie: a=1; s=anne", "Cookie: a=1; s=bert"}, []string{"cookie.s"}},
		"alike for all members":      {members(saying()), []string{anne, bert, anne, bert}, nil},
		"changed since the fill": {members(func(w http.ResponseWriter, _ *http.Request, call int) {
			fmt.Fprint(w, "version ", min(call, 2))
		}), []string{anne, bert, anne, bert}, nil},
		"a teaser for strangers": {func(w http.ResponseWriter, r *http.Request, call int) {
			fmt.Fprint(w, call, " member: ", r.Header.Get("Authorization") != "")
		}, []string{anne, bert, anne, bert}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			var caller atomic.Value
			g, _ := start(t, auditAll+cats("shareAcrossCallers: true"), func(w http.ResponseWriter, r *http.Request, call int) {
				for _, who := range []string{"anne", "bert"} {
					if strings.Contains(fmt.Sprint(r.Header), who) && !strings.Contains(caller.Load().(string), who) {
						t.Errorf("%s's credential was sent in the audit of %q", who, caller.Load())
					}
				}
				c.handler(w, r, call)
			})
			for _, header := range c.callers {
				caller.Store(header)
				visit(t, g, "/cats/1", header)
			}
			wantFindings(t, g, c.want...)
		})
	}
}

func TestProbesCarryTheCallersLicenceAndAreNotCharged(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, saying("a"))
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Definition: auditAll + cats("key: []") + "    license: {keysFile: keys.txt, from: query.k, forward: true, quota: {limit: 2, period: day}}\n",
		Files:      map[string]string{"keys.txt": "one\ntwo\n"},
	})
	visit(t, g, "/cats/1?k=one&a=1")
	visit(t, g, "/cats/1?k=two&a=2")
	if wantFindings(t, g, "query.a"); !strings.HasPrefix(origin.Last().Target, "/cats/1?k=two&a=") {
		t.Errorf("the last probe was for %s", origin.Last().Target)
	}
	g.Get("/cats/1?k=two").WantStatus(200)
	g.Get("/cats/1?k=two").WantStatus(429)
}

func TestTheAuditFindsAPathParameterUnderParity(t *testing.T) {
	g, _ := startWith(t, auditAll+cats("key: [query.a]"), load.Options{Parity: true}, func(w http.ResponseWriter, r *http.Request, _ int) {
		fmt.Fprint(w, r.URL.Path)
	})
	visit(t, g, "/cats/1")
	visit(t, g, "/cats/2").Want(200, "/cats/1")
	wantFindings(t, g, "path.pawId")
}

func TestOnlyWhatABehaviourForwardsIsAudited(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, saying("q", "page", "X-Tenant"))
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Options: load.Options{Audit: "1", MapOrigins: map[string]string{"app.example.com": origin.URL}},
		Definition: `
Resources:
  Edge:
    Type: AWS::CloudFront::Distribution
    Properties:
      DistributionConfig:
        Enabled: true
        Origins: [{Id: app, DomainName: app.example.com, CustomOriginConfig: {OriginProtocolPolicy: https-only}}]
        DefaultCacheBehavior: {TargetOriginId: app, ViewerProtocolPolicy: allow-all, ForwardedValues: {QueryString: true, QueryStringCacheKeys: [q]}}`,
	})
	visit(t, g, "/a?q=1", "X-Tenant: a")
	visit(t, g, "/a?q=1", "X-Tenant: b")
	wantProbes(t, g, 0)
	visit(t, g, "/a?q=1&page=2", "X-Tenant: c")
	wantFindings(t, g, "query.page")
	wantFix(t, g, "QueryStringsConfig of the behaviour's cache policy, or stop forwarding it")
}

func TestTheAuditSeesThroughTemplatesAndLeavesPostsAlone(t *testing.T) {
	for method, want := range map[string][]string{"GET": {"query.colour"}, "POST": nil} {
		g, origin := startWith(t, `
openapi: 3.0.1
paths:
  /a:
    get:
      x-amazon-apigateway-integration:
        type: http
        httpMethod: `+method+`
        uri: ORIGIN/a
        cacheKeyParameters: [method.request.querystring.id]
        requestTemplates: {application/json: '#set($context.requestOverride.header.X-Fur = $input.params("colour"))'}
        responses: {default: {statusCode: '200'}}
      parameters: [{name: id, in: query}]`, load.Options{TTL: time.Minute, Audit: "1"}, saying("X-Fur", "unmapped"))
		visit(t, g, "/a?colour=black&unmapped=1")
		visit(t, g, "/a?colour=ginger&unmapped=2")
		if wantFindings(t, g, want...); want == nil {
			origin.WantCalls(1)
		}
	}
}

func TestTheAuditOfAFunctionKeepsTheSpellingOfHeaders(t *testing.T) {
	testenv.Require(t, "node")
	g := gatewaytest.Start(t, nil, gatewaytest.Config{
		Options: load.Options{Audit: "1"},
		Files:   map[string]string{"app.js": `exports.f = async (e) => ({ body: [e.headers['x-tenant'], e.requestContext.requestId, Date.now()].join() });`},
		Definition: "service: s\nprovider: {name: aws, runtime: nodejs20.x}\ncustom: {apiGatewayCaching: {enabled: true}}\n" +
			"functions: {f: {handler: app.f, events: [http: {method: get, path: a, caching: {enabled: true}}]}}",
	})
	visit(t, g, "/a", "x-tenant: a")
	visit(t, g, "/a", "x-tenant: b")
	wantFindings(t, g, "header.X-Tenant")
	wantFix(t, g, "- name: request.header.X-Tenant\nthen list each query parameter that the backend reads too: with a key, stagecache leaves out the rest, as AWS always does")
}

func TestAnAuditWaitsForItsBudget(t *testing.T) {
	g, origin := start(t, "audit: {rate: 1, budget: 10}\n"+cats("key: []"), saying("a"))
	visit(t, g, "/cats/1?a=1")
	g.Get("/cats/1?a=2")
	origin.AwaitCalls(11)
	g.Advance(59 * time.Second)
	g.Record(g.Get("/cats/1?a=3"))
	if stats := g.AuditStats(); stats != (audit.Stats{Probes: 10, Pending: 1, Skipped: 1}) {
		t.Errorf("with the budget spent, got %+v", stats)
	}
	g.Advance(time.Second)
	visit(t, g, "/cats/1?a=1")
	wantFindings(t, g, "query.a")
}

func TestAStuckProbeDelaysNeitherClientsNorClose(t *testing.T) {
	ended := make(chan struct{})
	g, origin := start(t, auditAll+cats("key: []"), func(_ http.ResponseWriter, r *http.Request, _ int) {
		if r.Header.Get(audit.Header) != "" {
			<-r.Context().Done()
			close(ended)
		}
	})
	visit(t, g, "/cats/1?a=0")
	g.Get("/cats/1?a=1")
	origin.AwaitCalls(2)
	for i := range 20 {
		g.Record(g.Get(fmt.Sprint("/cats/1?a=", i+2)).WantCache("hit; ttl=3600"))
	}
	g.Get("/cats/2").WantCache(stored)
	if stats := g.AuditStats(); stats.Dropped == 0 {
		t.Errorf("the queue has no bound: %+v", stats)
	}
	g.Stop()
	<-ended
	origin.WantCalls(3)
}

func TestAKeyedTermThatIsAlwaysNew(t *testing.T) {
	for name, c := range map[string]struct{ cache, target, header, term, fix string }{
		"in the whole query": {"", "/cats/1?id=7&_=%d", "A: %d", "query._", ":\n  ignore: [query._]"},
		"listed":             {"key: [query.id, header.X-Request-Id]", "/cats/1?a=%d", "X-Request-Id: %d", "header.X-Request-Id", ":\n  key: [query.id]"},
		"an id, cache cold":  {"", "/cats/1?id=%d", "A: %d", "", ""},
		"the path":           {"", "/cats/%d", "A: %d", "", ""},
		"a credential":       {"", "/cats/1?token=%d", "Authorization: %d", "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, auditAll+cats(c.cache), saying("id"))
			for i := range 205 {
				visit(t, g, fmt.Sprintf(c.target, i), fmt.Sprintf(c.header, i))
			}
			if wantFindings(t, g, strings.Fields(c.term)...); c.fix != "" {
				wantFix(t, g, c.fix)
			}
		})
	}
}

func TestTheAuditFindsEntriesThatVaryByAForwardedLicence(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request, call int) {
		w.Header().Set("Vary", "X-Licence")
		saying("a")(w, r, call)
	})
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Definition: auditAll + cats("key: [path.pawId]") + "    license: {keysFile: keys.txt, from: header.X-Licence, forward: true}\n",
		Files:      map[string]string{"keys.txt": "one\n"},
	})
	visit(t, g, "/cats/1?a=1", "X-Licence: one")
	visit(t, g, "/cats/1?a=2", "X-Licence: one")
	wantFindings(t, g, "query.a")
}

func TestAProbeSendsTheLicenceAsTheCallerDid(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, gatewaytest.Numbered())
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Definition: "audit: 1\nroutes: [{match: GET /a, origin: ORIGIN, license: {from: header.Authorization, keysFile: keys.txt, forward: true}, cache: {ttl: 60s}}]",
		Files:      map[string]string{"keys.txt": "ann\nbob\n"},
	})
	g.Record(g.Get("/a", "Authorization: Bearer ann"))
	g.Get("/a", "Authorization: Bearer bob")
	origin.AwaitCalls(2)
	if got := origin.Last().Header.Get("Authorization"); got != "Bearer bob" {
		t.Errorf("the probe sent %q", got)
	}
}
