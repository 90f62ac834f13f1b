package cache

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"stagecache/internal/httpfield"
)

// Reason says why a response was not stored. It is empty for one that was.
type Reason string

// The reasons.
const (
	ReasonStatus        Reason = "status"
	ReasonNoStore       Reason = "no-store"
	ReasonPrivate       Reason = "private"
	ReasonSetCookie     Reason = "set-cookie"
	ReasonAuthorization Reason = "authorization"
	ReasonNotFresh      Reason = "not-fresh"
	ReasonVaryStar      Reason = "vary-star"
	ReasonEventStream   Reason = "event-stream"
	ReasonTooLarge      Reason = "too-large"
	ReasonTooSlow       Reason = "too-slow"
	ReasonIncomplete    Reason = "incomplete"
	ReasonPurged        Reason = "purged"
	ReasonSuperseded    Reason = "superseded"
	ReasonStoreFailed   Reason = "store-failed"
)

// IsPersonal reports whether the reason is that a response was for its own request alone.
func (r Reason) IsPersonal() bool {
	return slices.Contains([]Reason{ReasonNoStore, ReasonPrivate, ReasonSetCookie, ReasonAuthorization, ReasonVaryStar}, r)
}

// CredentialsHeader is how an origin that checks its callers names the request
// headers that it goes by, or says with * that no header tells them apart. It acts
// like Vary, but edge functions can neither see nor remove it.
const CredentialsHeader = "X-Edge-Credentials"

// PassingHeader is how a cache behind this one marks a response that is neither to be stored
// nor to replace what is: a stale one, say, which would begin a whole new lifetime here.
const PassingHeader = "X-Edge-Passing"

// keepForValidation is how long an expired entry waits to be revalidated.
const keepForValidation = 24 * time.Hour

// Policy decides which responses are stored, and for how long.
type Policy struct {
	// TTL, if above zero, is the lifetime of every 2xx response. Otherwise the
	// origin gives the lifetime, within any Bounds.
	TTL    time.Duration
	Bounds *Bounds
	// StatusTTL gives lifetimes by status: "404", or "4xx" for a whole class.
	StatusTTL map[string]time.Duration
	// These two apply where the origin gives no times of its own.
	StaleWhileRevalidate time.Duration
	StaleIfError         time.Duration
	// RestAfterError is how long an origin is left alone for an entry that had to
	// be served stale.
	RestAfterError time.Duration
	MaxItemSize    int64
	// TagHeader is a further header with tags, separated by commas.
	TagHeader string

	// KeyCoversCallers lifts HTTP's rule on responses to requests with Authorization.
	KeyCoversCallers bool
	// Partial treats a 206 as a 200, since the key says which range it is.
	Partial bool
	// Indiscriminate stores responses that are marked as personal, and does not
	// split entries by Vary. With a TTL, it stores every status.
	Indiscriminate bool
	// FetchSeparately gives every miss a fetch of its own.
	FetchSeparately bool
}

// Bounds clamp the lifetime of a 2xx response, and supply one where it has none.
type Bounds struct {
	Min, Default, Max time.Duration
	// Redirects extends that to 3xx.
	Redirects bool
	// StatusIsMinimum lets the origin raise a StatusTTL, and Statuses, if set,
	// are the only errors for which it may give a lifetime at all.
	StatusIsMinimum bool
	Statuses        []int
}

// verdict is a policy's decision on the head of a response.
type verdict struct {
	reason Reason
	// age is how old the response is already, and ttl what is left of its lifetime.
	age, ttl time.Duration
	// These count from its expiry.
	whileRevalidating, ifError, keep time.Duration
	vary                             []string
	anonymousOnly                    bool
}

// exchange is a response with the circumstances of its fetch.
type exchange struct {
	*http.Response
	request        Headers
	sent, received time.Time
}

func (p *Policy) judge(x exchange) verdict {
	switch {
	// It has no end to wait for.
	case httpfield.IsEventStream(x.Header):
		return verdict{reason: ReasonEventStream}
	case x.ContentLength > p.MaxItemSize && x.Body != http.NoBody:
		return verdict{reason: ReasonTooLarge}
	case slices.Contains(x.Header[CredentialsHeader], "*"):
		return verdict{reason: ReasonAuthorization}
	case x.Header[PassingHeader] != nil:
		return verdict{reason: ReasonNotFresh}
	case p.Indiscriminate && p.TTL > 0:
		return verdict{ttl: p.TTL}
	}
	said := readDirectives(x.Header, p.TTL == 0 && p.Bounds == nil)
	result := verdict{age: statedAge(x.Header), vary: varyingHeaders(x.Header)}
	if result.reason = p.personalReason(x, said, &result); result.reason != "" {
		return result
	}
	status := x.StatusCode
	if status == http.StatusPartialContent && p.Partial {
		status = http.StatusOK
	}
	// These two answer one request's Range or conditions, not its URL.
	if status == http.StatusPartialContent || status == http.StatusNotModified {
		return verdict{reason: ReasonStatus}
	}
	p.allowStale(said, &result)
	if p.TTL > 0 {
		if result.ttl = p.fixedLifetime(status); result.ttl <= 0 {
			result.reason = ReasonStatus
		}
		return result
	}
	p.followOrigin(x, status, said, &result)
	return result
}

// personalReason says why a response is for its own request alone, if it is.
func (p *Policy) personalReason(x exchange, said directives, result *verdict) Reason {
	starred := slices.Contains(result.vary, "*")
	if p.Indiscriminate {
		if result.vary = nil; p.Bounds.Min > 0 || x.StatusCode >= http.StatusBadRequest {
			return ""
		}
	}
	result.anonymousOnly = p.TTL == 0 && !p.KeyCoversCallers && !said.sharedExplicitly
	switch {
	case said.noStore:
		return ReasonNoStore
	case said.private:
		return ReasonPrivate
	case len(x.Header["Set-Cookie"]) > 0 && !p.Indiscriminate:
		return ReasonSetCookie
	case starred:
		return ReasonVaryStar
	case result.anonymousOnly && isAuthorized(x.request):
		return ReasonAuthorization
	}
	return ""
}

func isAuthorized(request Headers) bool { return len(request.OriginHeader("Authorization")) > 0 }

func (p *Policy) allowStale(said directives, result *verdict) {
	// A fixed TTL overrides what the origin says of lifetimes, this included.
	if said.mustRevalidate && p.TTL == 0 {
		return
	}
	result.whileRevalidating, result.ifError = p.StaleWhileRevalidate, p.StaleIfError
	if !said.mustRevalidate {
		result.whileRevalidating, result.ifError = said.whileRevalidating.or(p.StaleWhileRevalidate), said.ifError.or(p.StaleIfError)
	}
	result.keep = max(result.whileRevalidating, result.ifError)
}

func (p *Policy) statusLifetime(status int) (time.Duration, bool) {
	code := strconv.Itoa(status)
	if ttl, set := p.StatusTTL[code]; set {
		return ttl, true
	}
	ttl, set := p.StatusTTL[code[:1]+"xx"]
	return ttl, set
}

func (p *Policy) fixedLifetime(status int) time.Duration {
	if ttl, set := p.statusLifetime(status); set || status/100 != 2 {
		return ttl
	}
	return p.TTL
}

// varyingHeaders returns the names in Vary, sorted. An encoded body varies by
// Accept-Encoding even if the origin forgets to say so.
func varyingHeaders(header http.Header) []string {
	var names []string
	for name := range httpfield.Members(slices.Concat(header["Vary"], header[CredentialsHeader])) {
		names = append(names, http.CanonicalHeaderKey(name))
	}
	if len(header["Content-Encoding"]) > 0 {
		names = append(names, "Accept-Encoding")
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// isOutage reports whether a status is one that stale-if-error covers.
func isOutage(status int) bool {
	return status >= http.StatusInternalServerError && status <= http.StatusGatewayTimeout && status != http.StatusNotImplemented
}

// isPassing reports whether a status says little about the next response.
func isPassing(status int) bool {
	return status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout
}
