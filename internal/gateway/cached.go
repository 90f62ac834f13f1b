package gateway

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"time"

	"stagecache/internal/apierror"
	"stagecache/internal/cache"
	"stagecache/internal/coding"
	"stagecache/internal/inbound"
	"stagecache/internal/integration"
	"stagecache/internal/observe"
)

// serveCached answers a request on a cached route.
func (x *exchange) serveCached() error {
	route := x.route
	if route.fillMethod(x.request.Method) == "" {
		return x.bypass(forwardMethod, "method")
	}
	if !route.usesHost {
		x.upstream.Host = ""
	}
	if reason := x.bypassReason(); reason != "" {
		return x.bypass(forwardBypass, reason)
	}
	x.status.forward = forwardBypass
	if err := x.upstream.Buffer(); err != nil {
		return err
	}
	key := route.key.Key(x.upstream)
	x.record.Key = key
	refreshed, err := x.refreshIfAsked(key)
	if err != nil {
		return err
	}
	if route.Cache.Slice > 0 {
		return x.serveSliced(key)
	}
	x.status.asOf = x.now()
	found := x.gateway.cache.Lookup(x.ctx, key, x, x.status.asOf)
	switch {
	case found.Presence == cache.Fresh:
		return x.serveHit(found.Entry)
	case x.lane != nil:
		return errDeclined
	case found.Presence == cache.Stale:
		x.gateway.cache.Refresh(x.ctx, x.miss(key, found))
		return x.serveHit(found.Entry)
	case x.asksForRange() && x.gateway.cache.IsUnshareable(key):
		return x.bypass(forwardFor(found.Presence), "range")
	case !refreshed:
		x.status.forward, x.record.Outcome = forwardFor(found.Presence), observe.Miss
	}
	return x.fetch(x.miss(key, found))
}

// now spares the fast lane a look at the clock, since nothing there waits. Any other
// request may have been held up for long, by its body or an access check.
func (x *exchange) now() time.Time {
	if x.lane != nil {
		return x.request.Time
	}
	return x.gateway.options.Now()
}

func (x *exchange) bypassReason() string {
	header := x.upstream.Header
	switch {
	case x.upgrade != "" && x.route.tunnels():
		return "upgrade"
	case len(header) == 0 || x.route.parity:
	case header["If-Match"] != nil || header["If-Unmodified-Since"] != nil:
		return "precondition"
	case len(otherOverrides(header)) > 0:
		return "method-override"
	case header["X-Original-Url"] != nil || header["X-Rewrite-Url"] != nil:
		// Some frameworks answer for that URL, and not for the one in the key.
		return "url-override"
	}
	return ""
}

func (x *exchange) bypass(forward forwardReason, reason string) error {
	x.status = cacheStatus{forward: forward, detail: reason, warning: x.status.warning}
	x.record.Outcome, x.record.Reason = observe.Bypassed, reason
	return x.pass()
}

func (x *exchange) noteHit(entry *cache.Entry) {
	x.status.hit, x.status.entry, x.record.Outcome = true, entry, observe.Hit
	if !entry.IsFreshAt(x.status.asOf) {
		x.record.Outcome = observe.Stale
	}
}

func (x *exchange) serveHit(entry *cache.Entry) error {
	if x.noteHit(entry); x.lane != nil {
		return x.sendOnLane(entry)
	}
	return x.deliver(replyFrom(entry))
}

func (x *exchange) miss(key cache.Key, found cache.Lookup) *cache.Miss {
	return &cache.Miss{
		Address:    x.route.key.Address(key, x.upstream),
		Lookup:     found,
		Headers:    x,
		Policy:     &x.route.policy,
		Definition: x.table.digest,
		Fetch:      x.fetchForAll,
		MaxWait:    x.route.Integration.Timeout,
	}
}

// await gets a miss its response, with errors as clients are told of them.
func (x *exchange) await(ctx context.Context, miss *cache.Miss) (*cache.Result, error) {
	result, err := x.gateway.cache.Fetch(ctx, miss)
	if errors.Is(err, cache.ErrWaitTimeout) {
		return nil, apierror.ErrOriginTimeout.Because(err)
	} else if err != nil {
		return nil, originFault(err)
	}
	return result, nil
}

func (x *exchange) fetch(miss *cache.Miss) error {
	result, err := x.await(x.ctx, miss)
	if err != nil {
		return err
	}
	if x.noteResult(result); result.Hit {
		return x.serveHit(result.Entry)
	}
	defer result.Stream.Close()
	if x.asksForRange() && result.Reason() == cache.ReasonTooLarge {
		// Reading all of it to cut out a part could take very long.
		_ = result.Stream.Close()
		return x.bypass(x.status.forward, "range")
	}
	return x.deliverResult(result)
}

// noteResult records how the cache came by a response.
func (x *exchange) noteResult(result *cache.Result) {
	s := &x.status
	s.entry, s.detail, s.collapsed, s.waited = result.Entry, string(result.Reason()), result.Collapsed, true
	s.asOf = x.now()
	switch {
	case result.Outage != nil:
		s.outage, s.originStatus, x.record.Reason, x.record.Err = true, result.OriginStatus(), "stale-if-error", result.Outage
	case result.Collapsed:
		x.record.Outcome = observe.Collapsed
	case result.Revalidated:
		s.originStatus, x.record.Outcome = http.StatusNotModified, observe.Revalidated
	}
}

// deliverResult sends a response whose body may still be arriving.
func (x *exchange) deliverResult(result *cache.Result) error {
	defer func() {
		if x.record.Reason == "" {
			x.record.Reason = string(result.Reason())
		}
	}()
	r := reply{Message: integration.Message{Status: result.Entry.Status, Header: result.Entry.Header.Unpack()}, stream: result.Stream}
	if x.chooseCoding(r.Message) != coding.Identity {
		// All who wait for this body can then share one compressed copy.
		whole, err := result.Complete()
		if err != nil {
			return originFault(err)
		}
		if whole != nil {
			return x.deliver(replyFrom(whole))
		}
	}
	err := x.deliver(r)
	if length, known := r.length(); known && x.record.Bytes < length && x.status.detail == "" && x.record.Outcome != observe.Abandoned {
		// The client did not want it all. Wait for the rest, so that its next request is a hit.
		_, _ = io.Copy(io.Discard, result.Stream)
	}
	return err
}

// fetchForAll asks the origin for the whole response, whatever part of it this
// one client wants. The given headers are added.
func (x *exchange) fetchForAll(ctx context.Context, added http.Header) (*http.Response, error) {
	request := *x.upstream
	request.Method, request.Header = x.route.fillMethod(request.Method), maps.Clone(request.Header)
	if request.Method == http.MethodGet || request.Method == http.MethodHead {
		delete(request.Header, "If-None-Match")
		delete(request.Header, "If-Modified-Since")
		// API Gateway knows nothing of ranges, and stores whatever comes back.
		if !x.route.parity || x.route.Behavior != nil {
			delete(request.Header, "Range")
			delete(request.Header, "If-Range")
		}
		maps.Copy(request.Header, added)
	}
	if x.route.policy.TTL == 0 && x.route.Behavior == nil {
		const capability = "Surrogate-Capability"
		request.Header[capability] = append(slices.Clip(request.Header[capability]), cache.SurrogateName+`="Surrogate/1.0"`)
	}
	response, err := x.call(ctx, request)
	if err == nil && !x.route.parity {
		x.setAsideTraceHeaders(response.Header)
	}
	return response, err
}

// call gives the backend a request, with its licence key if the route says so.
func (x *exchange) call(ctx context.Context, request inbound.Request) (*http.Response, error) {
	if x.route.forwardsLicense() {
		x.withheld.restore(&request)
	}
	if x.token != "" && x.route.FrontsAPI() {
		ctx = context.WithValue(ctx, tokenKey{}, x.token)
	}
	began := x.gateway.options.Now()
	response, err := x.route.backend.Call(ctx, &request)
	x.noteOriginCall(began, response, err)
	return response, err
}
