package cloudformation

import (
	"path"

	"stagecache/internal/load/awsparts"
	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/model"
)

// authorizer returns nil if there is no such authorizer, or it cannot be resolved.
func (t *Template) authorizer(id string) *model.Authorizer {
	if generated := t.host.Authorizers[id]; generated != nil {
		return generated
	}
	authorizer, read := t.authorizers[id]
	if r := t.find(id, "AWS::ApiGateway::Authorizer"); !read && r != nil {
		authorizer = t.readAuthorizer(r)
		t.authorizers[id] = authorizer
	}
	return authorizer
}

func (t *Template) readAuthorizer(r *resource) *model.Authorizer {
	p := r.properties
	checkKeys(p, `AuthType AuthorizerCredentials AuthorizerResultTtlInSeconds AuthorizerUri IdentitySource
		IdentityValidationExpression Name ProviderARNs RestApiId Type`)
	kind, uri, pools, sources := p.Get("Type"), p.Get("AuthorizerUri"), p.Get("ProviderARNs"), p.Get("IdentitySource")
	validation, ttl := p.Get("IdentityValidationExpression"), p.Get("AuthorizerResultTtlInSeconds")
	if unknown(kind, uri, pools, sources, validation, ttl) {
		return nil
	}
	authorizer := &model.Authorizer{Name: r.id, At: r.At(), Validation: validation.Text(), TTL: awsparts.AuthorizerTTL(ttl)}
	if name := peek(p.Get("Name")); name != "" {
		authorizer.Name = name
	}
	authorizer.Type, _ = document.Parse(required(kind, "TOKEN"), notation.AuthorizerType)
	authorizer.IdentitySources, _ = document.Parse(sources, notation.IdentitySources)
	if authorizer.Type == model.CognitoAuthorizer {
		authorizer.UserPools = t.userPools(required(pools, "[!GetAtt MyPool.Arn]"))
	} else {
		authorizer.Function = awsparts.Service(uri, true).Function
	}
	settleIdentity(authorizer, sources)
	return authorizer
}

// settleIdentity supplies the usual header, and refuses sources that could not tell callers apart.
func settleIdentity(authorizer *model.Authorizer, at document.Value) {
	switch sources := authorizer.IdentitySources; {
	case authorizer.Type == model.RequestAuthorizer:
		if len(sources) == 0 && authorizer.TTL > 0 {
			at.Report(at.Errorf("missing-key", "the authorizer %s keeps its results, but has no identity source to keep them by", authorizer.Name).
				WithFix("name one in %s, or set the TTL of its results to 0", at.Name()))
		}
	case len(sources) == 0:
		authorizer.IdentitySources = []model.Ref{{In: model.InHeader, Name: "Authorization"}}
	case len(sources) > 1 || sources[0].In != model.InHeader:
		at.Report(at.Errorf("invalid-value", "the authorizer %s must take its token from one header", authorizer.Name).
			WithFix("write method.request.header.NAME, or make it a REQUEST authorizer"))
	}
}

func (t *Template) userPools(arns document.Value) []model.UserPool {
	var pools []model.UserPool
	for _, arn := range texts(arns) {
		pool := notation.UserPool(arn)
		if t.byID[path.Base(arn)].is(userPoolType) {
			// It gets its ID, and so its issuer, only when it is deployed.
			pool = model.UserPool{}
		}
		pools = append(pools, pool)
	}
	return pools
}

// samIdentityPrefixes turn the lists of a REQUEST authorizer's Identity into sources.
var samIdentityPrefixes = [][2]string{
	{"Headers", "method.request.header."}, {"QueryStrings", "method.request.querystring."},
	{"StageVariables", "stageVariables."}, {"Context", "context."},
}

// readSAMAuthorizer returns nil if the authorizer cannot be resolved.
func (t *Template) readSAMAuthorizer(v document.Value) *model.Authorizer {
	if unknown(v) || unknown(v.Get("Identity")) {
		return nil
	}
	checkKeys(v, "AuthorizationScopes DisableFunctionDefaultPermissions FunctionArn FunctionInvokeRole FunctionPayloadType Identity UserPoolArn")
	identity, function, pools, payload := v.Get("Identity"), v.Get("FunctionArn"), v.Get("UserPoolArn"), v.Get("FunctionPayloadType")
	checkKeys(identity, "Context Header Headers QueryStrings ReauthorizeEvery StageVariables ValidationExpression")
	if unknown(function, pools, payload) || unknown(identity.Fields()...) {
		return nil
	}
	authorizer := &model.Authorizer{
		Name: v.Name(), Type: model.TokenAuthorizer, At: v.At(),
		Validation: identity.Get("ValidationExpression").Text(), TTL: awsparts.AuthorizerTTL(identity.Get("ReauthorizeEvery")),
	}
	if pools.Exists() {
		authorizer.Type, authorizer.UserPools = model.CognitoAuthorizer, t.userPools(pools)
	} else {
		authorizer.Function = required(function, "!GetAtt MyFunction.Arn").Text()
		if kind, ok := document.Parse(payload, notation.AuthorizerType); ok {
			authorizer.Type = kind
		}
	}
	lists := [][2]string{{"Header", "method.request.header."}}
	if authorizer.Type == model.RequestAuthorizer {
		lists = samIdentityPrefixes
	}
	for _, list := range lists {
		for _, item := range identity.Get(list[0]).OneOrMany() {
			if source, ok := document.Parse(item, func(name string) (model.Ref, error) { return notation.MappingSource(list[1] + name) }); ok {
				authorizer.IdentitySources = append(authorizer.IdentitySources, source)
			}
		}
	}
	settleIdentity(authorizer, identity)
	return authorizer
}
