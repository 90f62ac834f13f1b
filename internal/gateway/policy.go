package gateway

import (
	"maps"
	"net/http"
	"strconv"
	"time"

	"stagecache/internal/cache"
	"stagecache/internal/cachekey"
	"stagecache/internal/coding"
	"stagecache/internal/model"
)

// CloudFront's rules for errors.
const defaultErrorTTL = 10 * time.Second

var (
	errorsAlwaysStored  = []int{404, 414, 500, 501, 502, 503, 504}
	errorsStoredIfAsked = []int{400, 403, 405, 412, 415}
)

// policyFor turns a route's cache settings into the cache's own terms.
func (t *table) policyFor(r *route) cache.Policy {
	source := &r.Cache
	policy := cache.Policy{
		StatusTTL:            source.StatusTTL,
		StaleWhileRevalidate: source.StaleWhileRevalidate,
		StaleIfError:         source.StaleIfError,
		MaxItemSize:          min(max(t.api.Cache.MaxItemSize, source.Slice), t.api.Cache.Size),
		KeyCoversCallers:     cachekey.CoversCallers(r.Route),
		TagHeader:            t.tagHeader(r),
		Partial:              source.Slice > 0,
		Indiscriminate:       r.parity,
		FetchSeparately:      r.parity && r.Behavior == nil,
	}
	if source.Mode == model.CacheFixed {
		policy.TTL = source.TTL
	} else if bounds := source.Bounds; bounds != nil {
		policy.Bounds = &cache.Bounds{Min: bounds.Min, Default: bounds.Default, Max: bounds.Max}
		if r.Behavior != nil {
			addEdgeRules(&policy, r)
		}
	}
	return policy
}

// tagHeader is the distribution's own. The API behind it goes by that too, or its
// entry would outlast a purge and fill the distribution again.
func (t *table) tagHeader(r *route) string {
	if r.Behavior != nil || t.edgeInFront {
		return t.api.Distribution.TagHeader()
	}
	return ""
}

func addEdgeRules(policy *cache.Policy, r *route) {
	// CloudFront serves what it has during an outage, unless the origin forbids that.
	policy.StaleIfError, policy.RestAfterError = policy.Bounds.Max, defaultErrorTTL
	policy.Bounds.StatusIsMinimum, policy.Bounds.Statuses = true, errorsAlwaysStored
	if !r.parity {
		return
	}
	policy.Bounds.Redirects, policy.Bounds.Statuses, policy.StatusTTL = true, errorsStoredIfAsked, map[string]time.Duration{}
	for _, status := range errorsAlwaysStored {
		policy.StatusTTL[strconv.Itoa(status)] = defaultErrorTTL
	}
	maps.Copy(policy.StatusTTL, r.Cache.StatusTTL)
}

func (t *table) compressionFor(source *model.Route) *coding.Rules {
	switch minimum := t.api.MinimumCompressionSize; {
	case source.Behavior != nil && source.Cache.Compress && source.Cache.Enabled():
		return coding.CloudFront(source.Behavior.Codings)
	case source.Behavior != nil:
		return nil
	case minimum != nil:
		return coding.APIGateway(*minimum)
	case source.Cache.Compress && source.Cache.Enabled() && source.Cache.Slice == 0 && !t.api.Parity:
		return coding.Default()
	}
	return nil
}

// cachedMethod is the method whose responses a cached route chiefly stores.
func cachedMethod(source *model.Route) string {
	if source.Method == model.MethodAny {
		return http.MethodGet
	}
	return source.Method
}

// fillMethod returns the method that fills the entry for a request's, or "" if
// the route does not cache that.
func (r *route) fillMethod(method string) string {
	switch cached := cachedMethod(r.Route); {
	case method == cached, method == http.MethodHead && cached == http.MethodGet:
		return cached
	case method == http.MethodOptions && r.Behavior != nil && r.Behavior.CachesOptions:
		return method
	}
	return ""
}
