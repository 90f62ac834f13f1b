package gateway

import (
	"context"
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/model"
	"stagecache/internal/observe"
)

const ignoredInvalidationWarning = "199 Cache-control headers were ignored because the caller was unauthorized."

func (x *exchange) asksToRefresh() bool {
	maxAge, _ := httpfield.Directive(x.request.Header["Cache-Control"], "max-age")
	return maxAge != "" && strings.Trim(maxAge, "0") == ""
}

// refreshIfAsked drops the entry of a request that asks for a new one, and may.
// A purge also keeps a fetch that began earlier from putting the old one back.
func (x *exchange) refreshIfAsked(key cache.Key) (bool, error) {
	if !x.asksToRefresh() {
		return false, nil
	}
	invalidation, token := x.route.Cache.Invalidation, x.gateway.options.Token
	hasToken := token != "" && subtle.ConstantTimeCompare([]byte(x.token), []byte(token)) == 1
	if !invalidation.Open && !hasToken && !x.signature.verified() {
		return false, x.refuseRefresh(invalidation.Unauthorized)
	}
	if x.lane != nil {
		return false, errDeclined
	}
	address := x.route.key.Address(key, x.upstream)
	path, _, _ := strings.Cut(address.URL, "?")
	selector := cache.Selector{Paths: cache.SetOf(path)}
	if x.route.FrontsAPI() {
		selector = x.selectInEveryTier()
	} else if x.route.Cache.Slice > 0 {
		// Each piece has a key of its own.
		selector.URLs = cache.SetOf(address.URL)
	}
	selector.Addresses = []cache.Address{address}
	x.status.forward, x.record.Outcome = forwardRequest, observe.Refreshed
	return true, x.purgeForClient(x.ctx, selector, x.table)
}

func (x *exchange) refuseRefresh(strategy model.Strategy) error {
	switch {
	case strategy == model.Fail && x.signature.present:
		return x.signature.refusal()
	case strategy == model.Fail:
		return apierror.ErrInvalidationDenied
	case strategy == model.IgnoreWithWarning:
		x.status.warning = ignoredInvalidationWarning
	}
	return nil
}

// invalidateAfterWrite drops what a successful unsafe request may have changed,
// from the routes that go by HTTP's rules (RFC 9111, section 4.4).
func (x *exchange) invalidateAfterWrite(response *http.Response) {
	switch x.request.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace:
		return
	}
	// Later requests go by the present routes, even if this one began before a reload.
	routes := x.gateway.table.Load()
	if !routes.followsHTTP || x.route.Behavior != nil || response.StatusCode >= http.StatusBadRequest {
		return
	}
	scope := newPurgeScope(routes, func(r *route) bool { return r.Cache.Mode == model.CacheHTTP && r.Behavior == nil })
	scope.addURL(x.request.Path, x.request.RawQuery)
	for _, name := range []string{"Location", "Content-Location"} {
		if target := x.ownURL(httpfield.First(response.Header, name)); target != nil {
			scope.addURL(target.EscapedPath(), target.RawQuery)
		}
	}
	if len(scope.selector.URLs) > 0 {
		// The write has happened, whether or not its client is still there.
		_ = x.purgeForClient(context.WithoutCancel(x.ctx), scope.selector, routes)
	}
}

// ownURL resolves a reference in a response, unless it leads to another site.
func (x *exchange) ownURL(reference string) *url.URL {
	target, err := url.Parse(reference)
	base, baseErr := url.Parse(x.request.Path)
	if reference == "" || err != nil || baseErr != nil {
		return nil
	}
	origin, _ := url.Parse(x.route.Integration.URI)
	if target.Host != "" && !strings.EqualFold(target.Host, x.request.Host) && (origin == nil || !strings.EqualFold(target.Host, origin.Host)) {
		return nil
	}
	return base.ResolveReference(target)
}
