package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/testenv"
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
	g.Get("/a/1").Want(200, "1").WantHeader("X-Edge-Stale", "")
	g.Get("/a/1").Want(200, "3")
	wantKind(t, g.Get("/a/1").Want(200, "3"), "Hit")
}

func TestAnInvalidationAtTheEdgeReachesAnEntryThatPathsShare(t *testing.T) {
	g := startTiers(t, strings.Replace(chain, "redirect-to-https", "allow-all", 1), "", counter(""), true)
	g.Get("/a/1").Want(200, "1")
	g.Get("/a/2").Want(200, "1")
	g.Get("/a/2", "Cache-Control: max-age=0", "X-Stagecache-Token: "+gatewaytest.Token).Want(200, "2")
}
