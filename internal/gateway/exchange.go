package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"

	"stagecache/internal/apierror"
	"stagecache/internal/cachekey"
	"stagecache/internal/cloudfront"
	"stagecache/internal/coding"
	"stagecache/internal/gateway/lane"
	"stagecache/internal/httpfield"
	"stagecache/internal/inbound"
	"stagecache/internal/integration"
	"stagecache/internal/model"
	"stagecache/internal/observe"
)

// exchange is one request and its response, on their way through the phases.
type exchange struct {
	gateway *Gateway
	table   *table
	ctx     context.Context
	caller  caller
	// The response goes to writer or, on the fast lane, to lane.
	writer http.ResponseWriter
	lane   *lane.Reply

	request inbound.Request
	// upstream is the part of it that the key and the backend see.
	upstream *inbound.Request
	// body is nil if the request has none.
	body  *clientBody
	route *route

	// These are taken out of the request, and go no further than the gateway.
	token      string
	signature  signature
	withheld   withheld
	override   string
	upgrade    string
	viewerHost string

	// status is what Cache-Status will say, on a cached route.
	status cacheStatus
	// edgeKind is what CloudFront's X-Cache will say, where status does not tell.
	edgeKind string
	addsVary bool
	// refused means that the response is an error of the gateway's own.
	refused bool
	record  observe.Record
	// A fetch sets these two, from its own goroutine.
	originCall   atomic.Pointer[observe.OriginCall]
	traceHeaders atomic.Pointer[http.Header]

	// Room for what most requests need, to save allocations.
	pathValues [4]string
	fields     [8]field
}

func (x *exchange) begin(g *Gateway, r *http.Request) {
	*x = exchange{gateway: g, table: g.table.Load(), ctx: r.Context()}
	if x.table.behaviors != nil {
		if transport, found := x.ctx.Value(callerKey{}).(*inProcess); found {
			x.caller, x.table = transport.caller, transport.table
		}
	}
	x.request = inbound.Request{
		ID:       inbound.NewID(),
		Time:     g.options.Now(),
		Method:   r.Method,
		Header:   r.Header,
		Host:     r.Host,
		Protocol: r.Proto,
		API:      x.table.api,
	}
	x.upstream = &x.request
}

func (x *exchange) serve(r *http.Request) error {
	if err := x.admit(r); err != nil {
		return err
	}
	for _, phase := range [...]func(*exchange) error{
		(*exchange).findRoute, (*exchange).enterRoute, (*exchange).runViewerRequest, (*exchange).checkAccess, (*exchange).checkContent,
	} {
		if err := phase(x); err != nil {
			return err
		}
	}
	x.chooseUpstream()
	if x.route.key == nil {
		x.record.Outcome = observe.Uncached
		return x.pass()
	}
	return x.serveCached()
}

// chooseUpstream leaves out what a cache behaviour does not forward.
func (x *exchange) chooseUpstream() {
	if behavior := x.route.Behavior; behavior != nil {
		x.upstream = new(cloudfront.Forward(behavior, &x.request, x.route.fillMethod(x.request.Method) != ""))
		if !x.table.api.Parity {
			x.forwardTraceHeaders()
		}
	}
}

func (x *exchange) enterRoute() error {
	route, traced := x.route, x.tracesData()
	if x.lane != nil && (traced || !route.suitsLane) {
		return errDeclined
	}
	if traced {
		x.beginTrace()
	}
	switch {
	case route.closed != nil:
		return route.closed
	case x.lane == nil && route.showsHeaderCase() && x.request.Protocol != "HTTP/2.0":
		x.request.RawHead = rawHead(x.ctx)
	}
	if route.Behavior != nil {
		return x.admitAtEdge()
	}
	return nil
}

// checkAccess finds out who is calling, and whether they may. It comes before
// the cache, so it holds for hits too.
func (x *exchange) checkAccess() error {
	// The fast lane charges only once it knows that it will answer.
	if err := x.identifyCaller(); err != nil || x.route.check == nil || x.lane != nil {
		return err
	}
	return x.route.check.Charge(&x.request)
}

func (x *exchange) identifyCaller() error {
	check := x.route.check
	if err := x.checkSignature(); err != nil || check == nil {
		return err
	}
	if err := check.Identify(x.ctx, &x.request, x.lane == nil); err != nil {
		return err
	}
	if license := x.route.Access.License; license != nil {
		x.withholdLicense(license.From)
	}
	return nil
}

func (x *exchange) checkContent() error {
	if x.body != nil && x.speaksAsAWS() {
		if err := x.unpackBody(); err != nil {
			return err
		}
	}
	if x.route.check != nil {
		if err := x.route.check.Validate(&x.request); err != nil {
			return err
		}
	}
	if x.route.mapper != nil {
		return x.route.mapper.Admit(&x.request)
	}
	return nil
}

// unpackBody decompresses a request's body, as API Gateway does before it
// validates or maps one.
func (x *exchange) unpackBody() error {
	r := &x.request
	name := httpfield.First(r.Header, "Content-Encoding")
	if name == "" || name == coding.Identity.String() {
		return nil
	}
	err := r.Buffer()
	if err != nil {
		return err
	}
	if r.Body, err = coding.Decode(name, r.Body, x.table.api.Limits.BodyBytes); errors.Is(err, coding.ErrTooLarge) {
		return apierror.ErrBodyTooLarge
	} else if err != nil {
		return apierror.ErrUnsupportedMediaType.Because(err)
	}
	return nil
}

// pass sends the request to the backend and its response to the client.
func (x *exchange) pass() error {
	if x.lane != nil {
		return errDeclined
	}
	request := *x.upstream
	if x.upgrade != "" && x.route.tunnels() {
		request.Header = withUpgrade(request.Header, x.upgrade)
	}
	response, err := x.call(x.ctx, request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusSwitchingProtocols {
		return x.tunnel(response)
	}
	x.invalidateAfterWrite(response)
	err = x.deliver(reply{Message: integration.Message{Status: response.StatusCode, Header: response.Header}, stream: response.Body})
	for name, values := range response.Trailer {
		x.writer.Header()[http.TrailerPrefix+name] = values
	}
	return err
}

// OriginHeader implements cache.Headers.
func (x *exchange) OriginHeader(name string) []string {
	// An origin that is shown the licence key may say that its answer varies by it.
	request := x.upstream
	if x.route.forwardsLicense() {
		if name == x.withheld.header {
			// It counts even if a mapping gives it another name.
			return x.withheld.lines
		}
		request = new(*request)
		x.withheld.restore(request)
	}
	values := x.route.backend.Header(request, name)
	if twins := cachekey.Twins(x.upstream.Header, name); twins != nil {
		return slices.Concat(values, twins)
	}
	return values
}

// speaksAsAWS reports whether the request is one that API Gateway would serve.
func (x *exchange) speaksAsAWS() bool {
	return x.route == nil || x.route.Integration.Type != model.ReverseProxy && x.route.Behavior == nil
}

func (x *exchange) finish() {
	if x.body != nil {
		x.body.release()
	}
	options := &x.gateway.options
	if len(options.Observers) == 0 {
		return
	}
	r, record := &x.request, &x.record
	record.Time, record.Duration, record.RawQuery = r.Time, options.Now().Sub(r.Time), x.table.withoutLicenses(record.RawQuery)
	record.ID, record.ClientIP, record.Method, record.Protocol = r.ID, r.ClientIP, r.Method, r.Protocol
	record.Request, record.Internal = r, x.caller != client
	// A stale hit did not wait for the call that it began.
	if !x.status.hit || x.status.waited {
		record.Origin = x.originCall.Load()
	}
	for _, observer := range options.Observers {
		observer.Observe(record)
	}
}
