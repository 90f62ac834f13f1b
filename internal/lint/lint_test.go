package lint_test

import (
	"fmt"
	"testing"

	"stagecache/internal/diag"
	"stagecache/internal/lint"
	"stagecache/internal/model"
)

var (
	id            = model.Ref{In: model.InPath, Name: "id"}
	page          = model.Ref{In: model.InQuery, Name: "page"}
	wholeQuery    = model.Ref{In: model.InQuery, Name: model.EveryName}
	authorization = model.Ref{In: model.InHeader, Name: "authorization"}
	body          = model.Ref{In: model.InBody, Name: "ids[0]"}
)

// route depends on its path, query, body and caller, and is keyed on key.
func route(syntax model.Syntax, key ...model.Ref) model.Route {
	return model.Route{
		Method: "POST", Path: "/cats/{id}", At: model.Position{File: "api.yml", Line: 1},
		Parameters:  []model.Parameter{{Ref: id}, {Ref: page}, {Ref: authorization}},
		Integration: model.Integration{Type: model.HTTPProxy},
		Cache:       model.CachePolicy{Mode: model.CacheFixed, Key: key, Syntax: syntax, At: model.Position{File: "api.yml", Line: 2}},
	}
}

func changed(route model.Route, change func(*model.Route)) model.Route {
	change(&route)
	return route
}

func local(route *model.Route) { route.Integration.Type = model.ReverseProxy }

func check(route model.Route) string {
	var report diag.List
	lint.Check(&model.API{Routes: []model.Route{route}}, &report)
	return report.String()
}

func TestCorrectRoutesHaveNoFindings(t *testing.T) {
	const syntax = model.OpenAPISyntax
	for name, route := range map[string]model.Route{
		"everything keyed":  route(syntax, id, page, body, authorization),
		"whole query":       route(syntax, id, wholeQuery, body, model.Ref{In: model.InCookie, Name: "sid"}),
		"every value":       route(syntax, id, model.Ref{In: model.InMultiQuery, Name: "page"}, body, authorization),
		"identity source":   changed(route(syntax, id, page, body, model.Ref{In: model.InHeader, Name: "x-pass"}), guarded),
		"authorizer's word": changed(route(syntax, id, page, body, model.Ref{In: model.InAuthorizer, Name: "sub"}), guarded),
		"token header":      route(syntax, id, page, body, model.Ref{In: model.InHeader, Name: "X-Auth-Token"}),
		"not cached":        changed(route(syntax), func(r *model.Route) { r.Cache.Mode = model.CacheOff }),
		"ignored":           changed(route(syntax, id, body, authorization), func(r *model.Route) { r.Cache.Ignore = []model.Ref{page} }),
		"shared":            changed(route(syntax, id, page, body), func(r *model.Route) { r.Cache.ShareAcrossCallers = true }),
		"ANY has no body":   changed(route(syntax, id, page, authorization), func(r *model.Route) { r.Method = model.MethodAny }),
		"local":             changed(route(model.NativeSyntax, id), local),
	} {
		if got := check(route); got != "" {
			t.Errorf("%s gave:\n%s", name, got)
		}
	}
}

func TestFindings(t *testing.T) {
	tests := map[string]struct {
		route model.Route
		want  string
	}{
		"serverless": {route(model.ServerlessSyntax, model.Ref{In: model.InHeader, Name: "X-Author"}), `
api.yml:2: warning: the key of POST /cats/{id} lacks path.id, so AWS would keep one entry for every value and answer them all alike [path-not-in-key]
  fix: add to the route's cacheKeyParameters:
           - name: request.path.id
api.yml:2: warning: the key of POST /cats/{id} lacks query.page, so requests that differ only there share an entry, here and on AWS [query-not-in-key]
  fix: add to the route's cacheKeyParameters:
           - name: request.querystring.page
api.yml:2: warning: the key of POST /cats/{id} has no part of the body, so AWS would give different bodies the same answer [body-not-in-key]
  fix: add to the route's cacheKeyParameters:
           - name: integration.request.header.cacheKeyBody
             mappedFrom: method.request.body
api.yml:2: warning: the key of POST /cats/{id} does not say who is calling, so AWS would give one caller's response to another [caller-not-in-key]
  fix: add to the route's cacheKeyParameters:
           - name: request.header.authorization
       or, if all callers get the same response, set shareAcrossCallers: true in stagecache.yml
`},
		"native key on an imported route": {
			changed(route(model.NativeSyntax, id, body, authorization), func(r *model.Route) { local(r); r.Cache.At.File = "stagecache.yml" }), `
stagecache.yml:2: warning: the key of POST /cats/{id} lacks query.page, so requests that differ only there share an entry, here and on AWS [query-not-in-key]
  fix: write in the route's cache settings:
         key: [path.id, "body.ids[0]", header.authorization, query.page]
`},
	}
	for name, test := range tests {
		if got := "\n" + check(test.route); got != test.want {
			t.Errorf("%s gave:%s\nwant:%s", name, got, test.want)
		}
	}
}

func TestALocalRouteIsWarnedOfOnlyUnderParity(t *testing.T) {
	routes := []model.Route{changed(route(model.NativeSyntax), func(r *model.Route) { local(r); r.Cache.Ignore = []model.Ref{wholeQuery} })}
	for parity, want := range map[bool]string{
		false: "",
		true: `api.yml:2: warning: under --aws-parity, all values of path.id share one entry of POST /cats/{id} [path-not-in-key]
  fix: write in the route's cache settings:
         key: [path.id]
`,
	} {
		var report diag.List
		if lint.Check(&model.API{Routes: routes, Parity: parity}, &report); report.String() != want {
			t.Errorf("with parity %v got:\n%swant:\n%s", parity, &report, want)
		}
	}
}

var pass = model.Ref{In: model.InHeader, Name: "X-Pass"}

func guarded(route *model.Route) {
	route.Access.Authorizer = &model.Authorizer{IdentitySources: []model.Ref{pass, {In: model.InContext, Name: "stage"}}}
}

func TestFixesForTemplates(t *testing.T) {
	const warnings = `api.yml:2: warning: the key of POST /cats/{id} has no part of the body, so AWS would give different bodies the same answer [body-not-in-key]
  fix: %s
api.yml:2: warning: the key of POST /cats/{id} does not say who is calling, so AWS would give one caller's response to another [caller-not-in-key]
  fix: %s
       or, if all callers get the same response, set shareAcrossCallers: true in stagecache.yml
`
	for syntax, want := range map[model.Syntax]string{
		model.CloudFormationSyntax: fmt.Sprintf(warnings, `add to the method's Integration:
         CacheKeyParameters:
           - integration.request.header.cacheKeyBody
         RequestParameters:
           integration.request.header.cacheKeyBody: method.request.body`, `add to the method's Integration:
         CacheKeyParameters:
           - method.request.header.X-Pass
       and to the method's own RequestParameters:
         method.request.header.X-Pass: true`),
		model.SAMSyntax: fmt.Sprintf(warnings, `an Api event cannot key on the body, so define the route in the API's DefinitionBody and
       add to x-amazon-apigateway-integration:
         cacheKeyParameters:
           - integration.request.header.cacheKeyBody
         requestParameters:
           integration.request.header.cacheKeyBody: method.request.body`, `add to the event's Properties:
         RequestParameters:
           - method.request.header.X-Pass: {Caching: true}`),
	} {
		// The key has Authorization, which is not what this authorizer reads.
		if got := check(changed(route(syntax, id, page, authorization), guarded)); got != want {
			t.Errorf("%s gave:\n%swant:\n%s", syntax, got, want)
		}
	}
}
