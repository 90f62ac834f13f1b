package cachekey

import (
	"slices"
	"strings"

	"stagecache/internal/cloudfront"
	"stagecache/internal/model"
)

var (
	wholeQuery    = model.Ref{In: model.InQuery, Name: model.EveryName}
	wholeBody     = model.Ref{In: model.InBody}
	wholeIdentity = model.Ref{In: model.InAuthorizer}
	authorization = model.Ref{In: model.InHeader, Name: "Authorization"}
	allCookies    = model.Ref{In: model.InHeader, Name: "Cookie"}
	host          = model.Ref{In: model.InHeader, Name: "Host"}
)

// Terms returns the terms that a route lists, followed by those that keep it
// safe when parity is off.
func Terms(route *model.Route, parity bool) []model.Ref {
	policy := &route.Cache
	terms := slices.Clone(policy.Key)
	if len(terms) == 0 && (!parity || len(policy.Ignore) > 0) {
		terms = append(terms, wholeQuery)
	}
	if parity {
		return terms
	}
	names := func(in model.Place) bool {
		return slices.ContainsFunc(policy.Key, func(term model.Ref) bool { return term.In == in })
	}
	if !names(model.InBody) {
		terms = append(terms, wholeBody)
	}
	for _, mapping := range route.Integration.RequestMappings {
		// With no key listed, nobody has decided that a mapped header does not matter.
		unconsidered := len(policy.Key) == 0 && (mapping.From.In == model.InHeader || mapping.From.In == model.InMultiHeader)
		if (unconsidered || choosesResource(mapping)) && !slices.Contains(terms, mapping.From) {
			terms = append(terms, mapping.From)
		}
	}
	if mayHidePathParameters(route) {
		for _, name := range route.PathParameters() {
			if term := (model.Ref{In: model.InPath, Name: name}); !slices.Contains(terms, term) {
				terms = append(terms, term)
			}
		}
	}
	if UsesHost(route) && !slices.ContainsFunc(terms, isHost) {
		terms = append(terms, host)
	}
	return appendCaller(terms, route, names(model.InAuthorizer), names(model.InCookie))
}

// mayHidePathParameters reports whether a backend may be given parameters that a rewritten path no longer shows.
func mayHidePathParameters(route *model.Route) bool {
	return route.Triggers.ViewerRequest != nil && route.Behavior == nil && route.Integration.Type != model.ReverseProxy
}

// choosesResource reports whether a mapping moves something of the caller's into
// the backend's URL. The response is then bound to depend on it.
func choosesResource(mapping model.Mapping) bool {
	switch from := mapping.From; from.In {
	case model.InHeader, model.InMultiHeader, model.InAuthorizer:
		return mapping.To.In != model.InHeader
	case model.InContext:
		return mapping.To.In != model.InHeader && strings.HasPrefix(from.Name, "identity.")
	case model.InQuery, model.InMultiQuery, model.InBody:
		return mapping.To.In == model.InPath
	default:
		return false
	}
}

// appendCaller adds the credentials that the key does not already speak for.
func appendCaller(terms []model.Ref, route *model.Route, namesClaim, namesCookie bool) []model.Ref {
	authorizer := route.Access.Authorizer
	if !hasSetTTL(route) && authorizer == nil && !route.Access.IAM && !namesClaim {
		// The origin decides, by HTTP's rules, who may share a response.
		return terms
	}
	// With no authorizer to vouch for it, an authorizer term tells no callers apart.
	if route.Cache.ShareAcrossCallers && (!namesClaim || authorizer != nil) {
		return terms
	}
	if namesClaim && authorizer != nil {
		namesCookie = namesCookie || slices.ContainsFunc(authorizer.IdentitySources, func(source model.Ref) bool { return isHeader(source, "Cookie") })
	} else {
		terms = appendHeaderOnce(terms, authorization)
		if authorizer != nil || route.Access.IAM {
			terms = append(terms, wholeIdentity)
		}
	}
	if !namesCookie {
		terms = appendHeaderOnce(terms, allCookies)
	}
	return terms
}

func hasSetTTL(route *model.Route) bool {
	return route.Cache.Mode != model.CacheHTTP || route.Cache.Bounds != nil
}

// CoversCallers reports whether the key, or the definition's word, settles which
// callers may share a response to a request with Authorization.
func CoversCallers(route *model.Route) bool {
	return hasSetTTL(route) || route.Cache.ShareAcrossCallers || route.Access.Authorizer != nil ||
		slices.ContainsFunc(route.Cache.Key, func(term model.Ref) bool { return isHeader(term, "Authorization") })
}

func appendHeaderOnce(terms []model.Ref, header model.Ref) []model.Ref {
	if slices.ContainsFunc(terms, func(term model.Ref) bool { return isHeader(term, header.Name) }) {
		return terms
	}
	return append(terms, header)
}

// UsesHost reports whether a route was told to key on the client's Host, or to
// pass it on. A cached route does both or neither.
func UsesHost(route *model.Route) bool {
	return route.Integration.PreserveHost || route.Behavior != nil && cloudfront.ForwardsHost(route.Behavior) ||
		slices.ContainsFunc(route.Cache.Key, isHost) ||
		slices.ContainsFunc(route.Integration.RequestMappings, func(m model.Mapping) bool { return isHost(m.From) })
}

func isHost(ref model.Ref) bool {
	return isHeader(ref, "Host") || isHeader(ref, "X-Forwarded-Host") || ref == model.Ref{In: model.InContext, Name: "domainName"}
}

func isHeader(ref model.Ref, name string) bool {
	return (ref.In == model.InHeader || ref.In == model.InMultiHeader) && strings.EqualFold(ref.Name, name)
}
