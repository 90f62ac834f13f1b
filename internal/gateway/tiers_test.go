package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"stagecache/internal/cache"
	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/testenv"
)

var (
	openGuardedChain = strings.Replace(guardedChain, "PAGES", "", 1)
	forwardingChain  = chain + "\n            " + allButHost
)

// startTiers serves a service that has a distribution in front of its API, with these routes added.
func startTiers(t *testing.T, service, routes, app string, parity bool) *gatewaytest.Gateway {
	t.Helper()
	testenv.Require(t, "node")
	return gatewaytest.Start(t, nil, gatewaytest.Config{
		Options: load.Options{Parity: parity}, Definition: "{import: [api.yml], routes: [" + routes + "]}",
		Files: map[string]string{"api.yml": service, "app.js": app},
	})
}

// counter is a function that answers with these headers and the number of its call.
func counter(headers string) string {
	return "let calls = 0; exports.tagged = async () => ({ headers: {" + headers + "}, body: String(++calls) });"
}

// liftToken copies the query's token to a header, after the key has been made.
const liftToken = `
exports.lift = async ({ Records: [{ cf: { request } }] }) => {
  const value = new URLSearchParams(request.querystring).get('token');
  if (value) request.headers['x-token'] = [{ value }];
  return request;
};`

func TestTheEdgeKeepsCallersApartWhenAFunctionSuppliesTheirCredential(t *testing.T) {
	const lift = "LambdaFunctionAssociations: [{EventType: origin-request, LambdaFunctionARN: !GetAtt LiftLambdaFunction.Arn}], "
	service := strings.NewReplacer("PAGES", "", "functions:\n", "functions:\n  lift: {handler: app.lift}\n",
		"DefaultCacheBehavior: {", "DefaultCacheBehavior: {"+lift).Replace(guardedChain)
	g := startTiers(t, service, "", guardedApp+liftToken, false)
	g.Get("/dev/me?token=a").Want(200, "a")
	g.Get("/dev/me?token=b").Want(200, "b")
	g.Get("/dev/me").WantStatus(401)
	for _, kind := range []string{"Miss", "Hit"} {
		wantKind(t, g.Get("/dev/me", "X-Token: c").Want(200, "c"), kind)
	}
}

func varyByToken(w http.ResponseWriter, r *http.Request, _ int) {
	w.Header().Set("Vary", "X-Token")
	fmt.Fprint(w, r.Header.Get("X-Token"))
}

func TestAResponseThatVariesByWhatAFunctionSetIsNotStored(t *testing.T) {
	testenv.Require(t, "node")
	g := gatewaytest.Start(t, gatewaytest.NewOrigin(t, varyByToken), gatewaytest.Config{Files: map[string]string{"app.js": liftToken}, Definition: `
functions: {lift: {handler: app.lift}}
routes: [{match: GET /a, origin: ORIGIN, originRequest: {function: lift}, cache: {ttl: 60s, key: [query.page]}}]
`})
	g.Get("/a?token=a").Want(200, "a").WantCache("fwd=uri-miss; detail=vary-star")
	g.Get("/a?token=b").Want(200, "b")
	g.Get("/a", "X-Token: c").Want(200, "c")
	g.Get("/a", "X-Token: c").Want(200, "c").WantCache(hit)
}

// The first origin is always sent one X-From, and the spare one the viewer's.
func TestAResponseThatVariesByWhatOnlyTheSpareOriginSeesIsNotStored(t *testing.T) {
	g, _ := startEdge(t, false, cachingOptimized,
		"CacheBehaviors: [{PathPattern: /a, TargetOriginId: both, ViewerProtocolPolicy: allow-all, "+cachingOptimized+", "+allButHost+"}]",
		func(w http.ResponseWriter, r *http.Request, _ int) {
			if w.Header().Set("Vary", "X-From"); r.URL.Path == "/a" {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			fmt.Fprint(w, r.Header.Get("X-From"))
		})
	g.Get("/a", "X-From: a").Want(200, "a")
	g.Get("/a", "X-From: b").Want(200, "b")
}

func TestATagPurgesBothTiersWhicheverHeaderGaveIt(t *testing.T) {
	service := strings.Replace(chain, "Enabled: true\n          Origins", "Enabled: true\n          CacheTagConfig: {HeaderName: x-tags}\n          Origins", 1)
	for headers, tag := range map[string]string{"'X-Tags': 'a, b'": "b", "'Surrogate-Key': 'a at:1,2'": "at:1,2", "'Cache-Tag': 'a b'": "a b"} {
		g := startTiers(t, service, "", counter(headers), false)
		g.Get("/a/1").Want(200, "1").WantHeader("Surrogate-Key", "")
		g.MustPurge(gateway.Purge{Tags: []string{tag}})
		g.Get("/a/1").Want(200, "2")
	}
}

func TestTheEdgeDoesNotStoreWhatTheAPIServedStale(t *testing.T) {
	const failsOnce = "let calls = 0; exports.tagged = async () => ({ statusCode: ++calls === 2 ? 503 : 200, body: String(calls) });"
	g := startTiers(t, chain, "{match: 'GET /a/{id}', cache: {ttl: 60s, staleIfError: 48h}}", failsOnce, false)
	g.Get("/a/1").Want(200, "1")
	g.Advance(25 * time.Hour)
	g.Get("/a/1").Want(200, "1").WantHeader(cache.PassingHeader, "")
	g.Get("/a/1").Want(200, "3")
	wantKind(t, g.Get("/a/1").Want(200, "3"), "Hit")
}

func TestAnInvalidationAtTheEdgeReachesAnEntryThatPathsShare(t *testing.T) {
	g := startTiers(t, strings.Replace(chain, "redirect-to-https", "allow-all", 1), "", counter(""), true)
	g.Get("/a/1").Want(200, "1")
	g.Get("/a/2").Want(200, "1")
	g.Get("/a/2", invalidation...).Want(200, "2")
}

func TestTheEdgeKeepsCallersApartWhenTheAPIsViewerFunctionSuppliesTheirCredential(t *testing.T) {
	const lift = `function handler(e) { var r = e.request; if (r.querystring.token) r.headers["x-token"] = {value: r.querystring.token.value}; return r; }`
	g := startTiers(t, openGuardedChain, "{match: GET /me, viewerRequest: {code: '"+lift+"'}}", guardedApp, false)
	g.Get("/dev/me?token=a").Want(200, "a")
	g.Get("/dev/me?token=b").Want(200, "b")
	g.Get("/dev/me").WantStatus(401)
}

func TestTheEdgeDoesNotSkipTheAPIsViewerFunction(t *testing.T) {
	const guard = `function handler(e) { return e.request.headers["x-token"] ? e.request : {statusCode: 401}; }`
	g := startTiers(t, openGuardedChain, "{match: GET /search, viewerRequest: {code: '"+guard+"'}}", guardedApp, false)
	g.Get("/dev/search").WantStatus(401)
	g.Get("/dev/search", "X-Token: a").WantStatus(200)
	g.Get("/dev/search").WantStatus(401)
}

func TestTheEdgeDoesNotStoreWhatTheAPIsViewerFunctionGenerated(t *testing.T) {
	const answer = `function handler(e) { return {statusCode: 200, body: e.request.headers["x-token"].value}; }`
	g := startTiers(t, openGuardedChain, "{match: GET /search, viewerRequest: {code: '"+answer+"'}}", guardedApp, false)
	g.Get("/dev/search", "X-Token: a").Want(200, "a")
	g.Get("/dev/search", "X-Token: b").Want(200, "b")
}

func TestASharedRouteBehindTheEdgeStillChecksItsCallers(t *testing.T) {
	g := startTiers(t, openGuardedChain, "{match: GET /me, cache: {ttl: 60s, shareAcrossCallers: true}}", guardedApp, false)
	g.Get("/dev/me", "X-Token: a").Want(200, "a")
	g.Send("HEAD", "/dev/me", "").WantStatus(401)
	g.Get("/dev/me", "If-None-Match: *").WantStatus(401)
	g.Get("/dev/me", "Range: bytes=0-0").WantStatus(401)
}

func TestParityLeavesTheGuardOnARouteWithHTTPsRules(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request, call int) {
		w.Header().Set("Cache-Control", "max-age=60")
		varyByToken(w, r, call)
	})
	g := gatewaytest.Start(t, origin, gatewaytest.Config{Options: load.Options{Parity: true}, Files: map[string]string{"app.js": liftToken}, Definition: `
functions: {lift: {handler: app.lift}}
routes: [{match: GET /a, origin: ORIGIN, originRequest: {function: lift}, cache: {key: [query.page]}}]
`})
	g.Get("/a?token=a").Want(200, "a")
	g.Get("/a?token=b").Want(200, "b")
}

func TestTheEdgeKeepsItsStandInWhileTheAPIServesStale(t *testing.T) {
	const goesDown = "let calls = 0; exports.tagged = async () => ({ statusCode: ++calls > 1 ? 503 : 200, body: String(calls) });"
	g := startTiers(t, chain, "{match: 'GET /a/{id}', cache: {ttl: 60s, staleIfError: 48h}}", goesDown, false)
	g.Get("/a/1").Want(200, "1")
	g.Advance(25 * time.Hour)
	g.Get("/a/1").Want(200, "1")
	g.Advance(25 * time.Hour)
	g.Get("/a/1").Want(200, "1")
}

func TestAPrefixWithinTheOriginPathReachesTheEdge(t *testing.T) {
	g := startCountingChain(t, strings.Replace(chain, "OriginPath: /dev", "OriginPath: /dev/a", 1))
	g.Get("/1").Want(200, "1")
	g.MustPurge(gateway.Purge{Prefixes: []string{"/a/"}})
	g.Get("/1").Want(200, "2")
	g.MustPurge(gateway.Purge{Prefixes: []string{"/a"}})
	g.Get("/1").Want(200, "3")
}

func TestAPurgeMayHaveTheOriginPath(t *testing.T) {
	g := startCountingChain(t, chain)
	g.Get("/a/1").Want(200, "1")
	g.MustPurge(gateway.Purge{URLs: []string{"/dev/a/1"}})
	g.Get("/a/1").Want(200, "2")
	g.MustPurge(gateway.Purge{Prefixes: []string{"/dev/a"}})
	g.Get("/a/1").Want(200, "3")
}

func TestAnInvalidationPassesABehaviourThatDoesNotCache(t *testing.T) {
	g := startCountingChain(t, strings.Replace(forwardingChain, cachingOptimized, cachingDisabled, 1))
	g.Get("/a/1").Want(200, "1")
	g.Get("/a/1", invalidation...).Want(200, "2")
}

func TestAnAuthorizedInvalidationIsNotRefusedBehindTheEdge(t *testing.T) {
	g := startTiers(t, forwardingChain, "{match: 'GET /a/{id}', cache: {ttl: 60s, perKeyInvalidation: {handleUnauthorizedRequests: Fail}}}", counter(""), false)
	g.Get("/a/1").Want(200, "1")
	g.Get("/a/1", invalidation...).Want(200, "2")
}

func TestOneViewersReloadIsNotAnotherViewersAnswer(t *testing.T) {
	t.Run("warning", func(t *testing.T) {
		g := startCountingChain(t, forwardingChain)
		g.Get("/a/1", "Cache-Control: max-age=0").Want(200, "1")
		g.Get("/a/1").WantHeader("Warning", "")
	})
	t.Run("refusal", func(t *testing.T) {
		service := strings.Replace(forwardingChain, "          Origins:", "          CustomErrorResponses: [{ErrorCode: 403, ErrorCachingMinTTL: 60}]\n          Origins:", 1)
		g := startTiers(t, service, "{match: 'GET /a/{id}', cache: {ttl: 60s, perKeyInvalidation: {handleUnauthorizedRequests: Fail}}}", counter(""), false)
		g.Get("/a/1", "Cache-Control: max-age=0")
		g.Get("/a/1").Want(200, "1")
	})
}

func TestAPrefixThatCoversAnOriginSparesTheOthers(t *testing.T) {
	testenv.Require(t, "node")
	origin := gatewaytest.NewOrigin(t, gatewaytest.Numbered())
	service := strings.NewReplacer("OriginPath: /dev", "OriginPath: /dev/a", "          DefaultCacheBehavior:",
		"            - {Id: site, DomainName: site.example.com, CustomOriginConfig: {OriginProtocolPolicy: https-only}}\n"+
			"          CacheBehaviors: [{PathPattern: /page, TargetOriginId: site, ViewerProtocolPolicy: allow-all, "+cachingOptimized+"}]\n"+
			"          DefaultCacheBehavior:").Replace(chain)
	g := gatewaytest.Start(t, origin, gatewaytest.Config{
		Options:    load.Options{BasePath: "base", MapOrigins: map[string]string{"site.example.com": origin.URL}},
		Definition: service, Files: map[string]string{"app.js": counter("")},
	})
	g.Get("/base/1").Want(200, "1")
	g.Get("/base/page").Want(200, "answer 1")
	g.MustPurge(gateway.Purge{Prefixes: []string{"/base/a"}})
	g.Get("/base/1").Want(200, "2")
	g.Get("/base/page").Want(200, "answer 1")
}
