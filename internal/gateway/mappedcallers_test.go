package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
)

const passOn = "responses: {default: {statusCode: '200'}}"

// startHTTPChain serves GET /a with this integration, and with a distribution in front if edge is set.
func startHTTPChain(t *testing.T, integration, route string, handler gatewaytest.Handler, edge bool) *gatewaytest.Gateway {
	t.Helper()
	origin := gatewaytest.NewOrigin(t, handler)
	template := `
Resources:
  ApiGatewayRestApi:
    Type: AWS::ApiGateway::RestApi
    Properties:
      Name: a
      Body:
        openapi: 3.0.1
        paths: {/a: {get: {x-amazon-apigateway-integration: {httpMethod: GET, ` + strings.ReplaceAll(integration, "ORIGIN", origin.URL) + `}}}}
  Deployment: {Type: 'AWS::ApiGateway::Deployment', Properties: {RestApiId: !Ref ApiGatewayRestApi, StageName: dev}}
`
	if edge {
		template += `  Edge:
    Type: AWS::CloudFront::Distribution
    Properties:
      DistributionConfig:
        Enabled: true
        CacheTagConfig: {HeaderName: x-tags}
        Origins: [{Id: api, OriginPath: /dev, DomainName: !Sub '${ApiGatewayRestApi}.execute-api.${AWS::Region}.amazonaws.com', CustomOriginConfig: {OriginProtocolPolicy: https-only}}]
        DefaultCacheBehavior: {TargetOriginId: api, ViewerProtocolPolicy: allow-all, ` + cachingOptimized + `, ` + allButHost + "}\n"
	}
	return gatewaytest.Start(t, origin, gatewaytest.Config{
		Definition: "{import: [api.yml], routes: [{match: GET /a, " + route + "}]}", Files: map[string]string{"api.yml": template, "keys.txt": "one\ntwo\n"},
	})
}

func withAndWithoutEdge(t *testing.T, test func(t *testing.T, edge bool)) {
	for _, edge := range []bool{false, true} {
		t.Run(fmt.Sprint("edge=", edge), func(t *testing.T) { test(t, edge) })
	}
}

func TestVaryOnAMappedHeaderKeepsCallersApart(t *testing.T) {
	withAndWithoutEdge(t, func(t *testing.T, edge bool) {
		g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a', requestParameters: {integration.request.header.X-Token: method.request.header.X-User}",
			"cache: {ttl: 60s, key: [query.page]}", varyByToken, edge)
		g.Get("/a").Want(200, "")
		g.Get("/a", "X-User: a").Want(200, "a")
		g.Get("/a", "X-User: b").Want(200, "b")
	})
}

func TestWhatACustomIntegrationsBackendSaysKeepsCallersApart(t *testing.T) {
	for _, header := range [][2]string{{"Cache-Control", "private"}, {"Vary", "X-User"}} {
		t.Run(header[0], func(t *testing.T) {
			withAndWithoutEdge(t, func(t *testing.T, edge bool) {
				g := startHTTPChain(t, "type: http, uri: 'ORIGIN/a', requestParameters: {integration.request.header.X-User: method.request.header.X-User}, "+passOn,
					"cache: {ttl: 60s, key: [query.page]}", func(w http.ResponseWriter, r *http.Request, _ int) {
						w.Header().Set(header[0], header[1])
						fmt.Fprint(w, r.Header.Get("X-User"))
					}, edge)
				g.Get("/a", "X-User: a").Want(200, "a")
				g.Get("/a", "X-User: b").Want(200, "b")
			})
		})
	}
}

func TestAHeaderMappedIntoThePathKeepsCallersApart(t *testing.T) {
	withAndWithoutEdge(t, func(t *testing.T, edge bool) {
		g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/users/{u}', requestParameters: {integration.request.path.u: method.request.header.X-User}",
			"cache: {ttl: 60s}", func(w http.ResponseWriter, r *http.Request, _ int) { fmt.Fprint(w, r.URL.Path) }, edge)
		g.Get("/a", "X-User: a").Want(200, "/users/a")
		g.Get("/a", "X-User: b").Want(200, "/users/b")
	})
}

func TestAMappedMultiValueHeaderJoinsTheKey(t *testing.T) {
	for _, place := range []string{"header", "multivalueheader"} {
		t.Run(place, func(t *testing.T) {
			g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a', requestParameters: {integration.request.header.X-Token: method.request."+place+".X-User}",
				"cache: {ttl: 60s}", func(w http.ResponseWriter, r *http.Request, _ int) { fmt.Fprint(w, r.Header.Get("X-Token")) }, false)
			g.Get("/a", "X-User: a").Want(200, "a")
			g.Get("/a", "X-User: b").Want(200, "b")
		})
	}
}

func TestVaryOnAMappedLicenceKeepsLicenseesApart(t *testing.T) {
	g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a', requestParameters: {integration.request.header.X-Token: method.request.header.X-Licence}",
		"license: {from: header.X-Licence, keysFile: keys.txt, forward: true}, cache: {ttl: 60s}", varyByToken, false)
	g.Get("/a", "X-Licence: one").Want(200, "one")
	g.Get("/a", "X-Licence: two").Want(200, "two")
}

func TestAMappedTagPurges(t *testing.T) {
	for header, edge := range map[string]bool{"Surrogate-Key": false, "Cache-Tag": true, "X-Tags": true} {
		g := startHTTPChain(t, `type: http, uri: 'ORIGIN/a', responses: {default: {statusCode: '200', responseParameters: {method.response.header.`+header+`: "'cats'"}}}`,
			"cache: {ttl: 60s}", gatewaytest.Numbered(), edge)
		g.Get("/a").Want(200, "answer 1")
		g.MustPurge(gateway.Purge{Tags: []string{"cats"}})
		g.Get("/a").Want(200, "answer 2")
	}
}

func TestALicenceMappedToAuthorizationFollowsHTTPsRule(t *testing.T) {
	g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a', requestParameters: {integration.request.header.Authorization: method.request.header.X-Licence}",
		"license: {from: header.X-Licence, keysFile: keys.txt, forward: true}, cache: {}", gatewaytest.Numbered("Cache-Control: max-age=60"), false)
	g.Get("/a", "X-Licence: one").Want(200, "answer 1")
	g.Get("/a", "X-Licence: two").Want(200, "answer 2")
}

func TestALicenceCountsUnderItsOwnNameWhereverItIsMapped(t *testing.T) {
	for header, says := range map[string]string{"X-Licence": "Vary: X-Licence", "Authorization": "X-Nothing: said"} {
		g := startHTTPChain(t, "type: http, uri: 'ORIGIN/a', "+passOn+", requestParameters: {integration.request.querystring.k: method.request.header."+header+"}",
			"license: {from: header."+header+", keysFile: keys.txt, forward: true}, cache: {}", gatewaytest.Numbered("Cache-Control: max-age=60", says), false)
		g.Get("/a", header+": one").Want(200, "answer 1")
		g.Get("/a", header+": two").Want(200, "answer 2")
	}
}

func TestVaryOnAHeaderThatATemplateSetsKeepsCallersApart(t *testing.T) {
	const template = `requestTemplates: {application/json: "#set($context.requestOverride.header.X-Token = $input.params('X-User'))"}`
	withAndWithoutEdge(t, func(t *testing.T, edge bool) {
		g := startHTTPChain(t, "type: http, uri: 'ORIGIN/a', "+passOn+", "+template, "cache: {ttl: 60s}", varyByToken, edge)
		g.Get("/a", "X-User: a").Want(200, "a")
		g.Get("/a", "X-User: b").Want(200, "b")
	})
}

func TestWhatAViewerResponseFunctionAddsIsForItsCallerAlone(t *testing.T) {
	const echo = `function handler(e) { e.response.headers["x-user"] = e.request.headers["x-user"]; return e.response; }`
	withAndWithoutEdge(t, func(t *testing.T, edge bool) {
		g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a'", "viewerResponse: {code: '"+echo+"'}, cache: {ttl: 60s}", gatewaytest.Numbered(), edge)
		g.Get("/a", "X-User: a").WantHeader("X-User", "a")
		g.Get("/a", "X-User: b").WantHeader("X-User", "b")
	})
}

func TestARefusedInvalidationLeavesTheEdgeItsStandIn(t *testing.T) {
	g := startHTTPChain(t, "type: http_proxy, uri: 'ORIGIN/a'", "cache: {ttl: 60s}", func(w http.ResponseWriter, _ *http.Request, call int) {
		if call > 2 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}, true)
	g.Get("/a")
	g.Advance(25 * time.Hour)
	g.Get("/a", "Cache-Control: max-age=0")
	g.Advance(2 * time.Minute)
	g.Get("/a").WantStatus(200)
}
