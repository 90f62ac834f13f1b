package integration

import (
	"net/http"
	"slices"

	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
)

// sending is a request with the backend that it is for.
type sending struct {
	backend Backend
	request *inbound.Request
}

// splitsByVary reports whether a cache of the gateway's may keep the route's responses apart by their headers.
func (s *Services) splitsByVary(route *model.Route) bool {
	if s.API.Parity {
		return route.Behavior == nil && route.Cache.Mode == model.CacheHTTP
	}
	return route.Cache.Enabled() || route.Behavior == nil && s.API.Distribution != nil
}

// guardVariants keeps a response out of caches if it depends on a header that was not
// sent as planned. A cache files it by the planned value, where other callers would find it.
func guardVariants(response http.Header, planned, sent sending) {
	for _, list := range []string{"Vary", cache.CredentialsHeader} {
		for name := range httpfield.Members(response[list]) {
			name = http.CanonicalHeaderKey(name)
			if !slices.Equal(planned.backend.Header(planned.request, name), sent.backend.Header(sent.request, name)) {
				response[list] = []string{"*"}
				break
			}
		}
	}
}
