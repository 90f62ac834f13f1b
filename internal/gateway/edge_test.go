package gateway_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/testenv"
)

const (
	cachingOptimized = "CachePolicyId: 658327ea-f89d-4fab-a63d-7e88639e58f6"
	cachingDisabled  = "CachePolicyId: 4135ea2d-6df8-44a3-9df3-4b5a84be39ad"
	allButHost       = "OriginRequestPolicyId: b689b0a8-53d0-40ab-baf2-68738e2966ac"
)

// startEdge serves a distribution with two origins, which are paths of one server.
func startEdge(t *testing.T, parity bool, behavior, more string, handler gatewaytest.Handler) (*gatewaytest.Gateway, *gatewaytest.Origin) {
	t.Helper()
	origin := gatewaytest.NewOrigin(t, undated(handler))
	return gatewaytest.Start(t, origin, gatewaytest.Config{
		Options: load.Options{Parity: parity, MapOrigins: map[string]string{"app.example.com": origin.URL}},
		Definition: `
Resources:
  Edge:
    Type: AWS::CloudFront::Distribution
    Properties:
      DistributionConfig:
        Enabled: true
        Origins:
          - {Id: app, DomainName: app.example.com, CustomOriginConfig: {OriginProtocolPolicy: https-only}, OriginCustomHeaders: [{HeaderName: X-From, HeaderValue: edge}]}
          - {Id: spare, DomainName: app.example.com, OriginPath: /spare, CustomOriginConfig: {OriginProtocolPolicy: https-only}}
        OriginGroups:
          Quantity: 1
          Items: [{Id: both, FailoverCriteria: {StatusCodes: {Quantity: 1, Items: [503]}}, Members: {Quantity: 2, Items: [OriginId: app, OriginId: spare]}}]
        DefaultCacheBehavior: {TargetOriginId: app, ViewerProtocolPolicy: allow-all, ` + behavior + "}" + strings.ReplaceAll("\n"+more, "\n", "\n        "),
	}), origin
}

func wantKind(t *testing.T, response *gatewaytest.Response, kind string) *gatewaytest.Response {
	t.Helper()
	return response.WantHeader("X-Cache", kind+" from cloudfront")
}

func TestABehaviourForwardsAndKeysByItsPolicies(t *testing.T) {
	g, origin := startEdge(t, false, cachingOptimized, `DefaultRootObject: index.html
CacheBehaviors:
  - {PathPattern: '/live/*', TargetOriginId: app, ViewerProtocolPolicy: allow-all, `+cachingDisabled+`, `+allButHost+`}
  - {PathPattern: '/find*', TargetOriginId: app, ViewerProtocolPolicy: allow-all, ForwardedValues: {QueryString: true, QueryStringCacheKeys: [q]}}`,
		gatewaytest.Numbered("Set-Cookie: s=1"))
	first := wantKind(t, g.Get("/?a=1", "Cookie: s=2", "Authorization: a"), "Miss").WantHeader("Set-Cookie", "")
	wantSent(t, origin.Last(), map[string]string{"Cookie": "", "Authorization": "", "User-Agent": "Amazon CloudFront", "X-From": "edge"})
	second := wantKind(t, g.Get("/index.html?a=2", "Cache-Control: max-age=0"), "Hit").WantCache("hit; ttl=86400")
	if id := first.Header.Get("X-Amz-Cf-Id"); origin.Last().Target != "/index.html" || len(id) != 56 || id == second.Header.Get("X-Amz-Cf-Id") {
		t.Errorf("the origin was asked for %s, and the id was %s", origin.Last().Target, id)
	}
	if g.Get("/find?q=a&license=1"); origin.Last().Target != "/find?q=a&license=1" {
		t.Errorf("the origin was asked for %s", origin.Last().Target)
	}
	wantKind(t, g.Get("/find?q=a&license=2"), "Hit")
	wantKind(t, g.Get("/find?q=b"), "Miss")
	g.Get("/live/a", "Cookie: s=2").WantHeader("Set-Cookie", "s=1")
	wantSent(t, origin.Last(), map[string]string{"Cookie": "s=2"})
	wantKind(t, g.Send("POST", "/a", "x").WantStatus(403), "Error")

	g.MustPurge(gateway.Purge{URLs: []string{"/find?q=a"}})
	wantKind(t, g.Get("/find?q=a"), "Miss")
}

func TestOnlyParityStoresWhatCloudFrontWould(t *testing.T) {
	for _, c := range []struct {
		status         int
		header         string
		safely, parity string
	}{
		{200, "Cache-Control: private", "", "1"},
		{200, "Cache-Control: max-age=0", "1", "1"},
		{302, "X: 1", "", "86400"},
		{404, "X: 1", "", "10"},
		{404, "Cache-Control: max-age=50", "50", "50"},
		{403, "X: 1", "", ""},
		{403, "Cache-Control: max-age=50", "", "50"},
		{401, "Cache-Control: max-age=50", "", ""},
		{500, "X: 1", "30", "30"},
	} {
		for parity, want := range map[bool]string{false: c.safely, true: c.parity} {
			g, _ := startEdge(t, parity, cachingOptimized, "CustomErrorResponses: [{ErrorCode: 500, ErrorCachingMinTTL: 30}]",
				func(w http.ResponseWriter, _ *http.Request, _ int) {
					name, value, _ := strings.Cut(c.header, ": ")
					w.Header().Set(name, value)
					w.WriteHeader(c.status)
				})
			g.Get("/a")
			if _, got, _ := strings.Cut(g.Get("/a").Header.Get("Cache-Status"), "ttl="); got != want {
				t.Errorf("%d with %s and parity %v was kept for %q, want %q", c.status, c.header, parity, got, want)
			}
		}
	}
}

func TestFailoverErrorPagesAndOutages(t *testing.T) {
	g, origin := startEdge(t, false, cachingOptimized, `CustomErrorResponses: [{ErrorCode: 404, ResponseCode: 200, ResponsePagePath: /page}]
CacheBehaviors: [{PathPattern: /503, TargetOriginId: both, ViewerProtocolPolicy: allow-all, `+cachingDisabled+`}]`,
		func(w http.ResponseWriter, r *http.Request, call int) {
			w.Header().Set("Cache-Control", "max-age=10")
			if status, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
				w.WriteHeader(status)
			} else if r.URL.Path == "/flaky" && call > 1 {
				w.WriteHeader(http.StatusBadGateway)
			}
			fmt.Fprint(w, r.URL.Path)
		})
	g.Get("/flaky")
	g.Advance(time.Minute)
	for range 2 {
		g.Get("/flaky").Want(200, "/flaky").WantHeader("Age", "60")
	}
	origin.WantCalls(2)
	g.Get("/503").Want(200, "/spare/503")
	wantKind(t, g.Get("/404").Want(200, "/page"), "Error")
	g.Get("/404", "Range: bytes=0-1").Want(200, "/page")
}

// closedBehaviour stands for any that checks its viewers.
func closedBehaviour(pattern string) string {
	return "{PathPattern: '" + pattern + "', TargetOriginId: app, ViewerProtocolPolicy: allow-all, TrustedKeyGroups: [g], " + cachingOptimized + "}"
}

func TestNoOtherSpellingDodgesABehavioursChecks(t *testing.T) {
	behaviours := "CacheBehaviors: [" + closedBehaviour("/admin/*") + ", " + closedBehaviour("/@me") + ", " + closedBehaviour("*.html") + "]"
	g, origin := startEdge(t, false, cachingOptimized, "DefaultRootObject: index.html\n"+behaviours, gatewaytest.Numbered())
	for _, target := range []string{"/admin%2fa", "/%2Fadmin/a", "/admin%5Ca", `/admin\a`, "/admin;v=1/a", "/a.html;b", "/%40me"} {
		g.Get(target).WantStatus(400)
	}
	g.Get("/").WantStatus(g.Get("/index.html").Status)
	origin.WantCalls(0)
	for _, target := range []string{"/other%2Fa", "/a;b", "/ADMIN/a"} {
		g.Get(target).WantStatus(200)
	}
	g, _ = startEdge(t, true, cachingOptimized, behaviours, gatewaytest.Numbered())
	g.Get("/admin%2fa").WantStatus(200)
}

func TestAHandshakesHeadersCannotShapeAnEntry(t *testing.T) {
	g, origin := startEdge(t, false, cachingOptimized, "", gatewaytest.Numbered())
	g.Get("/a", "Sec-WebSocket-Key: k", "Sec-WebSocket-Protocol: p").WantCache(stored)
	wantSent(t, origin.Last(), map[string]string{"Sec-Websocket-Key": "", "Sec-Websocket-Protocol": ""})
	g.Get("/a", "Sec-WebSocket-Key: k", "Sec-WebSocket-Protocol: p", "Connection: Upgrade", "Upgrade: websocket")
	wantSent(t, origin.Last(), map[string]string{"Sec-Websocket-Key": "k", "Sec-Websocket-Protocol": "p", "Upgrade": "websocket"})
}

const chain = `
service: s
provider: {name: aws, runtime: nodejs20.x}
custom: {apiGatewayCaching: {enabled: true}}
functions:
  f:
    handler: app.tagged
    events: [http: {method: get, path: 'a/{id}', caching: {enabled: true}}, http: POST a]
resources:
  Resources:
    Edge:
      Type: AWS::CloudFront::Distribution
      Properties:
        DistributionConfig:
          Enabled: true
          Origins:
            - Id: api
              DomainName: !Sub '${ApiGatewayRestApi}.execute-api.${AWS::Region}.amazonaws.com'
              OriginPath: /dev
              CustomOriginConfig: {OriginProtocolPolicy: https-only}
          DefaultCacheBehavior:
            TargetOriginId: api
            ViewerProtocolPolicy: redirect-to-https
            AllowedMethods: [GET, HEAD, OPTIONS, PUT, POST, PATCH, DELETE]
            ` + cachingOptimized

func TestCloudFrontAPIGatewayAndLambdaRunAsOneChain(t *testing.T) {
	testenv.Require(t, "node")
	config := gatewaytest.Config{Definition: chain, Files: map[string]string{
		"app.js": "let calls = 0; exports.tagged = async (e) => ({ headers: { 'Cache-Tag': 't' }, body: `${e.path} ${e.body} ${++calls}` });",
	}}
	g := gatewaytest.Start(t, nil, config)
	wantKind(t, g.Get("/a/1").Want(200, "/a/1 null 1"), "Miss").WantHeader("Cache-Status", "stagecache; "+stored+", stagecache; "+stored)
	wantKind(t, g.Get("/a/1").Want(200, "/a/1 null 1"), "Hit").WantHeader("Cache-Tag", "")
	g.Send("POST", "/a", "text").Want(200, "/a text 2")
	wantKind(t, g.Get("/b").Want(403, `{"message":"Missing Authentication Token"}`), "Error")
	g.MustPurge(gateway.Purge{Tags: []string{"t"}})
	g.Get("/a/1").Want(200, "/a/1 null 3")

	config.Options.Parity = true
	gatewaytest.Start(t, nil, config).Get("/a/1?q").WantStatus(301).WantHeader("Location", "https://gateway.test/a/1?q")
}

const triggers = `
const header = (value) => [{ value: String(value) }];
let calls = 0;
exports.any = async (event) => {
  const { config, request, response } = event.Records[0].cf;
  const phase = config.eventType;
  if (request.querystring === 'wrong=' + phase) return event;
  if (request.querystring === 'throw=' + phase) throw new Error('no');
  if (request.querystring === 'answer=' + phase) return { status: '200', body: phase + ++calls };
  if (phase === 'viewer-request') request.uri = request.uri.toLowerCase();
  (response ?? request).headers['x-' + phase] = header(++calls);
  return response ?? request;
};
`

func TestEachTriggerRunsAtItsPlaceAroundTheCache(t *testing.T) {
	testenv.Require(t, "node")
	origin := gatewaytest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request, call int) {
		if r.URL.Path == "/missing" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, "answer ", call)
	})
	g := gatewaytest.Start(t, origin, gatewaytest.Config{Files: map[string]string{"edge.js": triggers}, Definition: `
functions: {edge: {handler: edge.any}}
routes:
  - match: GET /{a}
    origin: ORIGIN
    cache: {ttl: 60s}
    viewerRequest: {function: edge}
    originRequest: {function: edge}
    originResponse: {function: edge}
    viewerResponse: {function: edge}
`})
	g.Get("/A").Want(200, "answer 1").WantHeader("X-Origin-Response", "3").WantHeader("X-Viewer-Response", "4")
	wantSent(t, origin.Last(), map[string]string{"X-Viewer-Request": "1", "X-Origin-Request": "2", "X-Forwarded-For": "127.0.0.1"})
	g.Get("/a").Want(200, "answer 1").WantCache(hit).WantHeader("X-Origin-Response", "3").WantHeader("X-Viewer-Response", "6")

	g.Get("/a?answer=viewer-request").Want(200, "viewer-request7").WantHeader("X-Viewer-Response", "")
	g.Get("/a?answer=viewer-request").Want(200, "viewer-request8")
	g.Get("/a?answer=origin-request").Want(200, "origin-request10").WantHeader("X-Origin-Response", "")
	g.Get("/a?answer=origin-request").Want(200, "origin-request10").WantCache(hit)
	origin.WantCalls(1)
	if missing := g.Get("/missing").WantHeader("X-Viewer-Response", ""); missing.Header.Get("X-Origin-Response") == "" {
		t.Error("origin-response did not run for an error")
	}
	for _, phase := range []string{"viewer-request", "origin-request", "origin-response", "viewer-response"} {
		g.Get("/a?wrong=" + phase).WantStatus(502)
		g.Get("/a?throw=" + phase).WantStatus(503)
	}
}

func TestAPurgeOfTheRootReachesTheRootObject(t *testing.T) {
	g, _ := startEdge(t, false, cachingOptimized, "DefaultRootObject: index.html", gatewaytest.Numbered())
	g.Get("/").Want(200, "answer 1")
	g.MustPurge(gateway.Purge{URLs: []string{"/"}})
	g.Get("/").Want(200, "answer 2")
}

func TestARewrittenPathAndItsParametersAgree(t *testing.T) {
	const lower = `function handler(e) { e.request.uri = e.request.uri.toLowerCase(); return e.request; }`
	const app = "exports.tagged = async (e) => ({ body: e.pathParameters.id });"
	service, _, _ := strings.Cut(chain, "resources:")
	g := startTiers(t, service, "{match: 'GET /a/{id}', viewerRequest: {code: '"+lower+"'}}", app, false)
	g.Get("/a/BOB").WantStatus(200)
	g.Get("/a/bob").Want(200, "bob")
}

func TestParametersThatARewriteHidesStayInTheKey(t *testing.T) {
	const hide = `function handler(e) { e.request.uri = "/elsewhere"; return e.request; }`
	service, _, _ := strings.Cut(chain, "resources:")
	g := startTiers(t, service, "{match: 'GET /a/{id}', viewerRequest: {code: '"+hide+"'}}", "exports.tagged = async (e) => ({ body: e.pathParameters.id });", false)
	g.Get("/a/1").Want(200, "1")
	g.Get("/a/2").Want(200, "2")
}
