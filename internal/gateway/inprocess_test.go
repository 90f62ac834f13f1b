package gateway_test

import (
	"strings"
	"testing"

	"stagecache/internal/cache"
	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/load"
	"stagecache/internal/testenv"
)

// guardedChain has no OriginPath, so its viewers name the stage.
const guardedChain = `
service: s
provider: {name: aws, runtime: nodejs20.x}
functions:
  check: {handler: app.check}
  f:
    handler: app.who
    events:
      - http: GET search
      - http: GET admin/users
      - http: {method: get, path: me, authorizer: {name: check, identitySource: method.request.header.X-Token}}
      - http: {method: get, path: mine, authorizer: {name: check, type: request, identitySource: method.request.querystring.t}}
resources:
  Resources:
    Refuse:
      Type: AWS::CloudFront::Function
      Properties:
        Name: refuse
        FunctionConfig: {Comment: none, Runtime: cloudfront-js-2.0}
        FunctionCode: 'function handler() { return { statusCode: 401 }; }'
    Front:
      Type: AWS::CloudFront::Distribution
      Properties:
        DistributionConfig:
          Origins: [{Id: api, DomainName: !Sub '${ApiGatewayRestApi}.execute-api.${AWS::Region}.amazonaws.com', CustomOriginConfig: {OriginProtocolPolicy: https-only}}]
          Enabled: true
          CustomErrorResponses: [PAGES]
          CacheBehaviors:
            - PathPattern: /dev/admin/*
              TargetOriginId: api
              ViewerProtocolPolicy: allow-all
              FunctionAssociations: [{EventType: viewer-request, FunctionARN: !GetAtt Refuse.FunctionARN}]
              ` + cachingDisabled + `
          DefaultCacheBehavior: {TargetOriginId: api, ViewerProtocolPolicy: allow-all, ` + cachingOptimized + `, ` + allButHost + `}
`

const guardedApp = `
exports.who = async (e) => ({ body: e.requestContext.authorizer?.principalId ?? 'anybody' });
exports.check = async (e) => ({
  principalId: e.authorizationToken ?? e.queryStringParameters.t,
  policyDocument: { Version: '2012-10-17', Statement: [{ Action: 'execute-api:Invoke', Effect: 'Allow', Resource: e.methodArn }] },
});
`

func startGuardedChain(t *testing.T, parity bool, errorPages string) *gatewaytest.Gateway {
	t.Helper()
	testenv.Require(t, "node")
	return gatewaytest.Start(t, nil, gatewaytest.Config{
		Options:    load.Options{Parity: parity},
		Definition: "{import: [api.yml], routes: [{match: GET /search, license: {from: query.k, keysFile: keys.txt}, cache: {ttl: 60s}}]}",
		Files:      map[string]string{"api.yml": strings.Replace(guardedChain, "PAGES", errorPages, 1), "app.js": guardedApp, "keys.txt": "one\n"},
	})
}

func TestTheEdgeDoesNotAnswerForALicensedRoute(t *testing.T) {
	for _, parity := range []bool{false, true} {
		g := startGuardedChain(t, parity, "{ErrorCode: 403, ErrorCachingMinTTL: 60}")
		g.Get("/dev/search?k=two").WantStatus(403)
		g.Get("/dev/search?k=one").Want(200, "anybody").WantHeader(cache.CredentialsHeader, "")
		g.Get("/dev/search").WantStatus(401)
	}
}

func TestTheEdgeKeepsAnAuthorizersCallersApart(t *testing.T) {
	g := startGuardedChain(t, false, "")
	for _, kind := range []string{"Miss", "Hit"} {
		for _, caller := range []string{"a", "b"} {
			wantKind(t, g.Get("/dev/me", "X-Token: "+caller).Want(200, caller), kind).WantHeader(cache.CredentialsHeader, "")
			wantKind(t, g.Get("/dev/mine?t="+caller).Want(200, caller), "Miss")
		}
	}
	g.Get("/dev/me").WantStatus(401)
}

func TestLeavingOutTheStageDodgesNoBehaviour(t *testing.T) {
	g := startGuardedChain(t, false, "")
	g.Get("/dev/admin/users").WantStatus(401)
	g.Get("/admin/users").WantStatus(403)
	g.Get("/search?k=one").WantStatus(200)
}

func TestARefusedMethodGetsNoPageFromBehindTheFunction(t *testing.T) {
	const page = "{ErrorCode: 403, ResponseCode: 200, ResponsePagePath: /dev/admin/users}"
	startGuardedChain(t, false, page).Send("POST", "/dev/admin/users", "").WantStatus(403)
	startGuardedChain(t, true, page).Send("POST", "/dev/admin/users", "").Want(200, "anybody")
}

func startCountingChain(t *testing.T, definition string) *gatewaytest.Gateway {
	t.Helper()
	testenv.Require(t, "node")
	return gatewaytest.Start(t, nil, gatewaytest.Config{Definition: definition, Files: map[string]string{"app.js": counter("")}})
}

func TestAPurgeReachesBothTiersByEitherPath(t *testing.T) {
	g := startCountingChain(t, strings.Replace(chain, "OriginPath: /dev", "", 1))
	g.Get("/dev/a/1").Want(200, "1")
	g.MustPurge(gateway.Purge{URLs: []string{"/dev/a/1"}})
	g.Get("/dev/a/1").Want(200, "2")
	g.MustPurge(gateway.Purge{URLs: []string{"/a/1"}})
	g.Get("/dev/a/1").Want(200, "3")
	g.MustPurge(gateway.Purge{Prefixes: []string{"/dev/a"}})
	g.Get("/dev/a/1").Want(200, "4")
	g.Get("/dev/a/1", invalidation...).Want(200, "5")
}

func TestTheEdgeForgetsWhatAChangedAPIWouldRefuse(t *testing.T) {
	open := chain + "\n            " + allButHost
	keyed := func(key string) string {
		return strings.NewReplacer("'a/{id}',", "'a/{id}', private: true,",
			"nodejs20.x", "nodejs20.x, apiGateway: {apiKeys: [{name: k, value: "+key+"}]}").Replace(open)
	}
	first, second := strings.Repeat("a", 20), strings.Repeat("b", 20)
	g := startCountingChain(t, open)
	g.Get("/a/1").WantStatus(200)
	g.Redefine(keyed(first))
	g.Get("/a/1").WantStatus(403)
	g.Get("/a/1", "X-Api-Key: "+first).WantStatus(200)
	g.Redefine(keyed(first))
	wantKind(t, g.Get("/a/1", "X-Api-Key: "+first), "Hit")
	g.Redefine(keyed(second))
	g.Get("/a/1", "X-Api-Key: "+first).WantStatus(403)
}
