package gateway_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/testenv/loopback"
)

const uncached = "routes: [{match: 'ANY /{rest+}', origin: ORIGIN/base, cache: false}]\n"

func wantSent(t *testing.T, seen gatewaytest.Seen, want map[string]string) {
	t.Helper()
	for name, value := range want {
		if got := strings.Join(seen.Header.Values(name), ", "); got != value {
			t.Errorf("the origin was sent %s: %q, want %q", name, got, value)
		}
	}
}

func TestTheProxyRewritesOnlyConnectionAndForwardingHeaders(t *testing.T) {
	g, origin := start(t, uncached, func(w http.ResponseWriter, r *http.Request, call int) {
		w.Header()["Content-Type"] = nil
		gatewaytest.Numbered("Connection: X-Hop", "X-Hop: 1", "Keep-Alive: timeout=5", "Server: shop")(w, r, call)
	})
	g.Send("PUT", "/a%2Fb/c|d?x=%zz&y", "text", "Connection: X-Hop", "X-Hop: 1", "TE: trailers", "Proxy-Authorization: p",
		"X-Forwarded-For: 192.0.2.1", "X-Forwarded-Proto: https", "X-Forwarded-Host: forged.test", "X-Mine: 1").
		Want(200, "answer 1").WantHeader("X-Hop", "").WantHeader("Keep-Alive", "").WantHeader("Server", "shop").
		WantHeader("Content-Type", "").WantHeader("Cache-Status", "")
	seen := origin.Last()
	if seen.Method != http.MethodPut || seen.Target != "/base/a%2Fb/c|d?x=%zz&y" || seen.Body != "text" || "http://"+seen.Host != origin.URL {
		t.Errorf("the origin saw %+v", seen)
	}
	_, port, _ := net.SplitHostPort(g.Address)
	wantSent(t, seen, map[string]string{
		"X-Hop": "", "Te": "", "Proxy-Authorization": "", "User-Agent": "", "Accept-Encoding": "", "X-Mine": "1",
		"X-Forwarded-For": "192.0.2.1, 127.0.0.1", "X-Forwarded-Proto": "http", "X-Forwarded-Host": "gateway.test", "X-Forwarded-Port": port,
	})
}

func TestATrustedProxySpeaksForItsClient(t *testing.T) {
	origin := gatewaytest.NewOrigin(t, gatewaytest.Numbered())
	g := gatewaytest.Start(t, origin, gatewaytest.Config{Definition: uncached, TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	response := g.Get("/a", "X-Forwarded-For: 192.0.2.1, 192.0.2.2, 127.0.0.2", "X-Forwarded-Proto: https", "X-Forwarded-Host: api.test")
	wantSent(t, origin.Last(), map[string]string{"X-Forwarded-Proto": "https", "X-Forwarded-Host": "api.test"})
	if client := g.Record(response).ClientIP; client != "192.0.2.2" {
		t.Errorf("the client was logged as %s", client)
	}
}

func TestConnectionsToAnOriginAreReused(t *testing.T) {
	var peers sync.Map
	g, _ := start(t, uncached, func(w http.ResponseWriter, r *http.Request, _ int) {
		_, reused := peers.LoadOrStore(r.RemoteAddr, true)
		fmt.Fprint(w, reused)
	})
	gatewaytest.Await(t, "a connection to be reused", func() bool { return g.Get("/a").Body == "true" })
}

func TestAnUncachedResponseStreams(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	g, _ := start(t, uncached, func(w http.ResponseWriter, r *http.Request, _ int) {
		flush(w, "first ")
		barrier.Wait(r)
		flush(w, "second")
	})
	call := g.Begin("GET", "/a", "")
	call.Expect("first ")
	barrier.Open()
	call.Finish().Want(200, "second")
}

func TestHTTP2WithoutTLS(t *testing.T) {
	g, origin := start(t, "routes: [{match: POST /a, origin: ORIGIN, cache: {ttl: 60s}}]", gatewaytest.Numbered())
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	for _, want := range []string{"MISS", "HIT"} {
		response, err := (&http.Client{Transport: transport}).Post("http://"+g.Address+"/a", "text/plain", strings.NewReader("query"))
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		if response.ProtoMajor != 2 || string(body) != "answer 1" || response.Header.Get("X-Cache") != want || origin.Last().Body != "query" {
			t.Errorf("got %q from %+v", body, response)
		}
	}
}

func TestOriginFailures(t *testing.T) {
	g, _ := start(t, `routes:
  - {match: GET /hangs-up, origin: ORIGIN, cache: {ttl: 60s}}
  - {match: GET /silent, origin: ORIGIN, timeout: 200ms, cache: {ttl: 60s}}
  - {match: GET /stalls, origin: ORIGIN, timeout: 1s, cache: {ttl: 60s}}
`,
		func(w http.ResponseWriter, r *http.Request, _ int) {
			switch r.URL.Path {
			case "/hangs-up":
				panic(http.ErrAbortHandler)
			case "/stalls":
				flush(w, "part")
			}
			<-r.Context().Done()
		})
	for range 2 {
		g.Get("/hangs-up").Want(502, `{"message":"Network error communicating with endpoint"}`)
		g.Get("/silent").Want(504, `{"message":"Endpoint request timed out"}`).WantCache("fwd=uri-miss; detail=origin-timeout")
		if response := g.Get("/stalls").WantHeader("X-Cache", "MISS"); response.Err == nil {
			t.Errorf("a stalled body ended well, as %q", response.Body)
		}
	}
}

func TestADeadOriginGives502(t *testing.T) {
	address, err := loopback.FreeAddress()
	if err != nil {
		t.Fatal(err)
	}
	g := gatewaytest.Start(t, nil, gatewaytest.Config{Definition: strings.ReplaceAll(uncached, "ORIGIN", "http://"+address)})
	if record := g.Record(g.Get("/a").WantStatus(502)); record.Err == nil || !strings.Contains(record.Err.Error(), "refused") {
		t.Errorf("logged %+v", record)
	}
}

func TestRequestsPastALimitAreRefused(t *testing.T) {
	for name, routes := range map[string]string{"uncached": uncached, "cached": "routes: [{match: POST /a, origin: ORIGIN, cache: {ttl: 1h}}]"} {
		t.Run(name, func(t *testing.T) {
			g, origin := start(t, "limits: {url: 1KB, headers: 1KB, body: 1KB, clientTimeout: 1s}\n"+routes, gatewaytest.Numbered())
			const post = "POST /a HTTP/1.1\r\nHost: a\r\n"
			long := strings.Repeat("x", 1025)
			statuses := map[string]int{
				"POST /" + long + " HTTP/1.1\r\nHost: a\r\n\r\n":                            414,
				post + "X: " + long + "\r\n\r\n":                                            431,
				post + "X: " + strings.Repeat(long, 20) + "\r\n\r\n":                        431,
				post + "Content-Length: 1000000\r\n\r\n":                                    413,
				post + "Transfer-Encoding: chunked\r\n\r\n401\r\n" + long + "\r\n0\r\n\r\n": 413,
				post + "Transfer-Encoding: chunked\r\n\r\nzz\r\n":                           400,
				"POST /":                                       408,
				post + "X-Slow: hea":                           408,
				post + "Content-Length: 10\r\n\r\nslow":        408,
				post + "X-HTTP-Method-Override: FETCH\r\n\r\n": 400,
				"POST /a?x=#&q=1 HTTP/1.1\r\nHost: a\r\n\r\n":  400,
			}
			calls := map[string]*gatewaytest.Call{}
			for request := range statuses {
				calls[request] = g.Dial(request)
			}
			for request, status := range statuses {
				if response := calls[request].Finish(); response.Status != status {
					t.Errorf("%.90q got %d (%v), want %d", request, response.Status, response.Err, status)
				}
			}
			origin.WantCalls(0)
			g.Send("POST", "/a", long[1:]).WantStatus(200)
		})
	}
}

func TestAClientThatStopsReadingIsCutOff(t *testing.T) {
	cutOff := make(chan struct{})
	g, origin := start(t, "limits: {clientTimeout: 1s}\n"+uncached, func(w http.ResponseWriter, _ *http.Request, _ int) {
		defer close(cutOff)
		for range 1 << 10 {
			if _, err := w.Write(make([]byte, 1<<20)); err != nil {
				return
			}
		}
		t.Error("the gateway took in a gigabyte that its client never read")
	})
	g.Begin("GET", "/a", "")
	origin.AwaitCalls(1)
	<-cutOff
}

func TestNoRouteGives403(t *testing.T) {
	g, origin := startWith(t, "routes: [{match: GET /a, origin: ORIGIN}]", load.Options{BasePath: "test"}, gatewaytest.Numbered())
	for _, response := range []*gatewaytest.Response{g.Get("/a"), g.Get("/testa"), g.Get("/test/b"), g.Send("POST", "/test/a", "")} {
		response.Want(403, `{"message":"Missing Authentication Token"}`).WantHeader("X-Amzn-Errortype", "MissingAuthenticationTokenException")
	}
	if g.Get("//test//a?x=1").WantStatus(200); origin.Last().Target != "/a?x=1" {
		t.Errorf("the origin saw %+v", origin.Last())
	}
}

const protectedService = `
service: shop
provider: {name: aws}
functions:
  app:
    handler: missing.app
    events:
      - http: {method: get, path: admin/users, authorizer: aws_iam}
      - http: ANY /{proxy+}
`

func TestNoSpellingOfAPathGetsPastAClosedRoute(t *testing.T) {
	g, origin := startWith(t, protectedService, load.Options{Origin: "ORIGIN", TTL: time.Minute}, gatewaytest.Numbered())
	for target, status := range map[string]int{
		"/admin/users": 403, "/admin/users/": 403, "//admin/users": 403, "/%61dmin/users": 403, "http://a.test/admin/users": 403,
		"/ADMIN/users": 400, "/admin//users": 400, "/admin%2Fusers": 400, `/admin\users`: 400, "/admin;x/users": 400,
		"/x/../admin/users": 400, "/x/%2e%2E/admin/users": 400, "/x/..%2Fadmin/users": 400, "/x/..;/admin/users": 400, "/admin/./users": 400,
	} {
		if response := g.Get(target); response.Status != status {
			t.Errorf("%s got %d, want %d", target, response.Status, status)
		}
	}
	g.Send("HEAD", "/admin/users", "").WantStatus(403)
	g.Send("POST", "/admin/users", "", "X-HTTP-Method-Override: GET").WantStatus(403)
	g.Send("POST", "/admin/users", "", "X-HTTP-Method: GET").WantStatus(400)
	origin.WantCalls(0)
	g.Get("/admin/other..name").WantStatus(200)

	open, _ := startWith(t, protectedService, load.Options{Origin: "ORIGIN", AllowUnenforcedAuth: true}, gatewaytest.Numbered())
	open.Get("/admin/users").WantStatus(200)
}

func TestMappedValuesStayInsideTheirPlace(t *testing.T) {
	g, origin := start(t, `
openapi: 3.0.1
paths:
  /a:
    post:
      parameters: [{name: id, in: query}, {name: X-User, in: header}]
      x-amazon-apigateway-integration:
        type: http_proxy
        httpMethod: POST
        uri: ORIGIN/items/{id}?copy={id}
        requestParameters:
          integration.request.path.id: method.request.querystring.id
          integration.request.header.X-Owner: method.request.header.X-User
          integration.request.header.X-Note: method.request.body.note
`, gatewaytest.Numbered())
	g.Send("POST", "/a?id=a%2Fb%3F%26c", `{"note": "one\r\nX-Injected: two"}`, "X-Owner: forged").WantStatus(200)
	if target := origin.Last().Target; target != "/items/a%2Fb%3F&c?copy=a%2Fb%3F%26c&id=a%2Fb%3F%26c" {
		t.Errorf("the origin was asked for %s", target)
	}
	wantSent(t, origin.Last(), map[string]string{"X-Note": "one  X-Injected: two", "X-Injected": "", "X-Owner": ""})
	g.Send("POST", "/a?id=..", "").WantStatus(400)
	g.Send("POST", "/a", "").Want(500, `{"message":"Internal server error"}`)
}
