package gateway

import (
	"cmp"
	"io"
	"net/http"
	"time"

	"stagecache/internal/httpfield"
	"stagecache/internal/observe"
)

// noteOriginCall may run on a fetch's goroutine, after the request has ended.
func (x *exchange) noteOriginCall(began time.Time, response *http.Response, err error) {
	options := &x.gateway.options
	call := &observe.OriginCall{API: x.table.api, Route: x.route.Route, Err: err, Duration: options.Now().Sub(began)}
	if err == nil {
		call.Status = response.StatusCode
		call.RequestID = cmp.Or(httpfield.First(response.Header, "X-Amzn-Remapped-X-Amzn-Requestid"), httpfield.First(response.Header, "X-Amzn-Requestid"))
	}
	x.originCall.Store(call)
	// That call is a request with a record and calls of its own.
	if behavior := x.route.Behavior; behavior != nil && len(behavior.Origins) > 0 && behavior.Origins[0].IsAPI {
		return
	}
	for _, observer := range options.Observers {
		if counter, counts := observer.(observe.OriginObserver); counts {
			counter.ObserveOrigin(call)
		}
	}
}

// tracesData reports whether the execution log may want headers and bodies.
func (x *exchange) tracesData() bool {
	api, route := x.table.api, x.request.Route
	return observe.Logs(api, route) && observe.SettingsFor(api, route).DataTrace
}

func (x *exchange) beginTrace() {
	trace := &observe.Trace{RequestHeader: x.request.Header.Clone()}
	switch route := x.route; {
	case route != nil && route.Cache.Encrypted:
		trace.HidesBodies = "encrypted"
	// Only the API's own route knows whether they may be shown.
	case route != nil && route.FrontsAPI():
		trace.HidesBodies = "edge"
	case x.request.Stream != nil:
		x.request.Stream = io.TeeReader(x.request.Stream, &trace.RequestBody)
	}
	x.record.Trace = trace
}

// responseSample returns nil unless the response's body is being traced.
func (x *exchange) responseSample() *observe.Sample {
	if trace := x.record.Trace; trace != nil && trace.HidesBodies == "" {
		return &trace.ResponseBody
	}
	return nil
}

// traceUncompressed shows the log a body as it is before compression.
func (x *exchange) traceUncompressed(body []byte) {
	if sample := x.responseSample(); sample != nil {
		sample.Set(body)
	}
}
