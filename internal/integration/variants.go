package integration

import (
	"net/http"
	"slices"

	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
)

// sending is a request with the backend that it is for.
type sending struct {
	backend Backend
	request *inbound.Request
}

// guardVariants keeps a response out of caches if it depends on a header that was not
// sent as planned. A cache files it by the planned value, where other callers would find it.
func (s *Services) guardVariants(response http.Header, planned, sent sending) {
	if s.API.Parity {
		return
	}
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
