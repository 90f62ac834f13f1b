package openapi

import (
	"fmt"
	"slices"
	"strings"

	"stagecache/internal/diag"
	"stagecache/internal/load/awsparts"
	"stagecache/internal/load/cloudformation/intrinsic"
	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/model"
)

const iamProtection = model.IAMProtection

// readAccess reads everything that would make API Gateway refuse a caller. As
// on AWS, all the items of "security" apply together.
func (o operation) readAccess(route *model.Route) {
	for _, requirement := range o.inherited("security").Items() {
		for _, use := range requirement.Fields() {
			o.applyScheme(use, route)
		}
	}
	if auth := o.inherited(authKey); auth.Written() && !strings.EqualFold(auth.Get("type").Text(), "NONE") {
		addUnenforced(route, iamProtection, auth)
	}
	if policy := o.root.Get(policyKey); policy.Written() {
		addUnenforced(route, "a resource policy", policy)
	}
	fromAuthorizer, _ := document.Parse(o.root.Get(keySourceKey), notation.KeyFromAuthorizer)
	route.Access.APIKeyFromAuthorizer = route.Access.APIKey && fromAuthorizer
}

func addUnenforced(route *model.Route, name string, v document.Value) {
	if !slices.ContainsFunc(route.Unenforced, func(p model.Protection) bool { return p.Name == name }) {
		route.Unenforced = append(route.Unenforced, model.Protection{Name: name, At: v.At()})
	}
}

// applyScheme applies the scheme that a security requirement refers to.
func (o operation) applyScheme(use document.Value, route *model.Route) {
	schemes := o.root.Get("components", "securitySchemes")
	if o.root.Get("swagger").Written() {
		schemes = o.root.Get("securityDefinitions")
	}
	switch scheme := schemes.Get(use.Name()); {
	case !scheme.Written() && use.Name() == "NONE":
		// This is how SAM exempts an operation from the default authorizer.
	case !scheme.Written():
		use.Report(use.Errorf("unknown-name", "the security scheme %q is not defined", use.Name()).
			WithFix("define it under %s", schemes.Name()))
	case scheme.Get(authorizerKey).Written():
		applyAuthorizer(scheme, use, route)
	case strings.EqualFold(scheme.Get(authTypeKey).Text(), "awsSigv4"):
		addUnenforced(route, iamProtection, use)
	case isAPIKey(scheme):
		route.Access.APIKey = true
	default:
		addUnenforced(route, fmt.Sprintf("the security scheme %q", use.Name()), use)
	}
}

func isAPIKey(scheme document.Value) bool {
	checkExtensions(scheme, authorizerKey, authTypeKey, keySourceKey)
	in := scheme.Get("in").Text()
	return strings.EqualFold(scheme.Get("name").Text(), "x-api-key") && (in == "header" || in == "") && !scheme.Get(authTypeKey).Written()
}

func applyAuthorizer(scheme, use document.Value, route *model.Route) {
	authorizer, access := readAuthorizer(scheme), &route.Access
	// A method has room for one authorizer.
	if authorizer == nil || access.Authorizer != nil && access.Authorizer.Name != authorizer.Name {
		addUnenforced(route, fmt.Sprintf("the authorizer %q", use.Name()), use)
		return
	}
	access.Authorizer = authorizer
	if authorizer.Type == model.CognitoAuthorizer {
		for _, scope := range use.Items() {
			access.Scopes = append(access.Scopes, scope.Text())
		}
	}
}

// readAuthorizer returns nil for an authorizer that it cannot make sense of.
func readAuthorizer(scheme document.Value) *model.Authorizer {
	v := scheme.Get(authorizerKey)
	kind, err := notation.AuthorizerType(v.Get("type").Text())
	if err != nil {
		return nil
	}
	// A misspelt identitySource or expression would admit callers that it should not.
	v.CheckKeys(diag.Error, "type", "authorizerUri", "authorizerCredentials", "identitySource", "identityValidationExpression",
		"authorizerResultTtlInSeconds", "providerARNs", "authorizerPayloadFormatVersion", "enableSimpleResponses")
	authorizer := &model.Authorizer{
		Name: scheme.Name(), Type: kind, At: scheme.At(),
		IdentitySources: identitySources(scheme, kind), Validation: v.Get("identityValidationExpression").Text(),
	}
	if kind != model.RequestAuthorizer && len(authorizer.IdentitySources) != 1 {
		return nil
	}
	if kind == model.CognitoAuthorizer {
		authorizer.UserPools = userPools(v.Get("providerARNs"))
		return authorizer
	}
	uri := v.Get("authorizerUri")
	if _, err := uri.Try(); intrinsic.IsUnknown(err) {
		return nil
	}
	if !uri.Written() || v.Get("authorizerPayloadFormatVersion").Text() == "2.0" {
		return nil
	}
	if authorizer.Function = awsparts.Service(uri, true).Function; authorizer.Function == "" {
		return nil
	}
	// With nothing to tell callers apart, one's result would serve all.
	if ttl := awsparts.AuthorizerTTL(v.Get("authorizerResultTtlInSeconds")); len(authorizer.IdentitySources) > 0 {
		authorizer.TTL = ttl
	}
	return authorizer
}

func identitySources(scheme document.Value, kind model.AuthorizerType) []model.Ref {
	if kind == model.RequestAuthorizer {
		sources, _ := document.Parse(scheme.Get(authorizerKey, "identitySource"), notation.IdentitySources)
		return sources
	}
	header, err := notation.MappingSource("method.request.header." + scheme.Get("name").Text())
	if in := scheme.Get("in").Text(); err != nil || in != "header" && in != "" {
		return nil
	}
	return []model.Ref{header}
}

// userPools has an empty pool for each ARN that only a deployment would tell.
func userPools(arns document.Value) []model.UserPool {
	var pools []model.UserPool
	for _, arn := range arns.OneOrMany() {
		var pool model.UserPool
		if node, _ := arn.Try(); node != nil {
			pool = notation.UserPool(node.Text)
		}
		pools = append(pools, pool)
	}
	return pools
}
