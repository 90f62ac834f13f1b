package serverless

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"

	"stagecache/internal/diag"
	"stagecache/internal/load/awsparts"
	"stagecache/internal/load/document"
	"stagecache/internal/load/notation"
	"stagecache/internal/load/serverless/variables"
	"stagecache/internal/model"
)

const (
	iamProtection     = model.IAMProtection
	unknownAuthorizer = model.AuthorizerProtection + " that is not known here"
)

// guard is what an authorizer setting asks of a route.
type guard struct {
	// authorizer is one that the event defines, and id refers to any other.
	authorizer *model.Authorizer
	id         document.Value
	scopes     []string
	unenforced []model.Protection
}

func closedBy(name string, where document.Value) guard {
	return guard{unenforced: []model.Protection{{Name: name, At: where.At()}}}
}

// apply replaces the route's authorizer with the guard's, if it has one.
func (r *reader) apply(g guard, route *model.Route) {
	if g.id.Written() {
		if g.authorizer = r.authorizerByID(g.id); g.authorizer == nil {
			g = closedBy(unknownAuthorizer, g.id)
		}
	}
	route.Unenforced = append(route.Unenforced, g.unenforced...)
	if g.authorizer == nil {
		return
	}
	route.Access.Authorizer, route.Access.Scopes = g.authorizer, nil
	if g.authorizer.Type == model.CognitoAuthorizer {
		route.Access.Scopes = g.scopes
	}
}

func (r *reader) authorizerByID(id document.Value) *model.Authorizer {
	if id.Kind() == document.Map {
		if generated := r.host.Authorizers[id.Get("Ref").Text()]; generated != nil {
			return generated
		}
	}
	return r.template.Authorizer(id)
}

// certain reports whether all of a value is known. A guess must not open a route.
func certain(value document.Value) bool {
	err := firstFailure(value)
	if err != nil && !variables.IsUnavailable(err) {
		value.Fail(err)
	}
	return err == nil
}

// readAuthorizer reads the authorizer setting of an event.
func (r *reader) readAuthorizer(http document.Value) guard {
	value := r.through(http, "authorizer", r.exact.Resolve)
	node, err := value.Try()
	switch {
	case err == nil && isOff(node):
		return guard{}
	case !certain(value):
		return closedBy(unknownAuthorizer, value)
	case node.Kind != document.Map:
		value = value.With(longAuthorizer(value.Text(), value.At()))
	}
	value.CheckKeys(diag.Warning, "arn", "authorizerId", "claims", "identitySource", "identityValidationExpression",
		"managedExternally", "name", "resultTtlInSeconds", "scopes", "type")
	if strings.EqualFold(value.Get("type").Text(), "AWS_IAM") {
		return closedBy(iamProtection, value)
	}
	scopes, known := r.evaluateTexts(value.Get("scopes"))
	if id := value.Get("authorizerId"); known && id.Exists() {
		return guard{id: id, scopes: scopes}
	}
	authorizer := r.defineAuthorizer(value)
	if !known || authorizer == nil {
		return closedBy(unknownAuthorizer, value)
	}
	return guard{authorizer: r.share(authorizer, value), scopes: scopes}
}

// longAuthorizer returns the map that an authorizer written as text stands for.
func longAuthorizer(text string, at model.Position) *document.Node {
	key := "name"
	if strings.EqualFold(text, "AWS_IAM") {
		key = "type"
	} else if strings.Contains(text, ":") {
		key = "arn"
	}
	return &document.Node{Kind: document.Map, At: at, Fields: []document.Field{textField(key, text, at)}}
}

func (r *reader) defineAuthorizer(block document.Value) *model.Authorizer {
	a := &model.Authorizer{
		Name: block.Get("name").Text(), Type: model.TokenAuthorizer, TTL: awsparts.AuthorizerTTL(block.Get("resultTtlInSeconds")),
		Validation: block.Get("identityValidationExpression").Text(), At: block.At(),
	}
	if kind := block.Get("type"); !strings.EqualFold(kind.Text(), "CUSTOM") {
		parsed, _ := document.Parse(kind, notation.AuthorizerType)
		a.Type = cmp.Or(parsed, a.Type)
	}
	if !r.readAuthorizerTarget(a, block) {
		return nil
	}
	source := block.Get("identitySource")
	a.IdentitySources, _ = document.Parse(source, notation.IdentitySources)
	if len(a.IdentitySources) == 0 && (a.Type != model.RequestAuthorizer || a.TTL > 0) {
		a.IdentitySources = []model.Ref{{In: model.InHeader, Name: "Authorization"}}
	}
	if a.Type != model.RequestAuthorizer && (len(a.IdentitySources) > 1 || a.IdentitySources[0].In != model.InHeader) {
		source.Report(source.Errorf("invalid-value", "the identitySource of a %s authorizer must be one header", a.Type).
			WithFix("write it as in method.request.header.Authorization, or set type: request"))
	}
	return a
}

// readAuthorizerTarget finds the function or the user pool, and reports whether it is known.
func (r *reader) readAuthorizerTarget(a *model.Authorizer, block document.Value) bool {
	if !block.Get("arn").Exists() {
		f, found := r.functions[a.Name]
		if !found {
			r.reportUnknownFunction(a.Name, block)
		}
		a.Function = f.name
		return found
	}
	arn, known := r.evaluateText(block.Get("arn"))
	if a.Type == model.CognitoAuthorizer || strings.Contains(arn, ":cognito-idp:") {
		a.Type, a.UserPools = model.CognitoAuthorizer, []model.UserPool{userPool(block.Get("arn"), arn)}
		a.Name = cmp.Or(a.Name, arn)
		return true
	}
	a.Function, a.Name = arn, cmp.Or(a.Name, notation.FunctionName(arn))
	return known
}

// userPool returns a pool's addresses. One that the service creates has none yet.
func userPool(written document.Value, arn string) model.UserPool {
	if _, created := written.Node().Field("Fn::GetAtt"); created {
		return model.UserPool{}
	}
	return notation.UserPool(arn)
}

func (r *reader) reportUnknownFunction(name string, where document.Value) {
	d := where.Errorf("unknown-function", "the authorizer %q is not a function of this service", name).
		WithFix("name a key of functions, or give an arn")
	if name == "" {
		d = where.Errorf("missing-key", "authorizer has no name, arn or authorizerId").WithFix("add name: with a key of functions")
	} else if closest, found := diag.Closest(name, slices.Sorted(maps.Keys(r.functions))); found {
		d = d.WithFix("write %s", closest)
	}
	where.Report(d)
}

// share returns the one authorizer that the events which use a name have in
// common. Events that disagree each keep what they say.
func (r *reader) share(a *model.Authorizer, where document.Value) *model.Authorizer {
	id := logicalName(a.Name) + "ApiGatewayAuthorizer"
	if earlier := r.host.Authorizers[id]; earlier != nil {
		same := *a
		same.At = earlier.At
		if reflect.DeepEqual(&same, earlier) {
			return earlier
		}
		where.Report(where.Warnf("conflicting-settings",
			"the authorizer %q has other settings at %s; here each route keeps its own, but AWS gets one merged authorizer", a.Name, earlier.At).
			WithFix("give it the same settings everywhere"))
	}
	r.host.Authorizers[id] = a
	return a
}

func (r *reader) readClaims(http document.Value) []string {
	if authorizer := r.optional(http, "authorizer"); authorizer.Kind() == document.Map {
		return texts(authorizer.Get("claims"))
	}
	return nil
}

// readMethodGuard reads authorization as CloudFormation and the service proxies
// write it: a type, an authorizer's ID and scopes, under these three keys.
func (r *reader) readMethodGuard(owner document.Value, typeKey, idKey, scopesKey string) guard {
	exact := func(key string) document.Value { return r.through(owner, key, r.exact.Resolve) }
	kind, id := exact(typeKey), exact(idKey)
	if !certain(kind) || !certain(id) || !certain(exact(scopesKey)) {
		return closedBy(unknownAuthorizer, owner)
	}
	name, knownName := r.evaluateText(kind)
	scopes, knownScopes := r.evaluateTexts(exact(scopesKey))
	switch name = strings.ToUpper(name); {
	case name == "AWS_IAM":
		return closedBy(iamProtection, kind)
	case kind.Exists() && !knownName || !knownScopes:
		return closedBy(unknownAuthorizer, kind)
	case name == "NONE":
		return guard{}
	case id.Exists():
		return guard{id: id, scopes: scopes}
	case name != "":
		return closedBy(unknownAuthorizer, kind)
	}
	return guard{scopes: scopes}
}

// needsKey reports whether a setting asks for an API key, or may do so.
func (r *reader) needsKey(owner document.Value, key string) bool {
	return r.protection(owner, key, "an API key") != nil
}
