package gateway

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"stagecache/internal/inbound"
)

// forwardTraceHeaders puts back those that a cache behaviour's policies left out.
func (x *exchange) forwardTraceHeaders() {
	for _, name := range inbound.TraceHeaders {
		if values := x.request.Header[name]; values != nil {
			x.upstream.Header[name] = slices.Clip(values)
		}
	}
}

// setAsideTraceHeaders takes from a response that is bound for the cache the headers
// that name this request's trace, so that no other caller is given them.
func (x *exchange) setAsideTraceHeaders(header http.Header) {
	own := http.Header{}
	for name, values := range header {
		timesTrace := name == "Server-Timing" && strings.Contains(strings.Join(values, ","), "traceparent")
		if timesTrace || slices.Contains(inbound.TraceHeaders, name) {
			own[name] = values
			delete(header, name)
		}
	}
	if len(own) > 0 {
		x.traceHeaders.Store(&own)
	}
}

// restoreTraceHeaders gives them to the request whose fetch brought them.
func (x *exchange) restoreTraceHeaders(r *reply) error {
	if own := x.traceHeaders.Load(); own != nil && x.status.entry != nil && !x.status.hit && !x.status.collapsed {
		maps.Copy(r.Header, *own)
	}
	return nil
}
