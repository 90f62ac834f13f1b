package gateway

import (
	"math"
	"net/http"
	"strconv"
	"time"

	"stagecache/internal/cache"
)

// forwardReason is the fwd parameter of Cache-Status (RFC 9211).
type forwardReason string

const (
	forwardBypass   forwardReason = "bypass"
	forwardMethod   forwardReason = "method"
	forwardRequest  forwardReason = "request"
	forwardStale    forwardReason = "stale"
	forwardURIMiss  forwardReason = "uri-miss"
	forwardVaryMiss forwardReason = "vary-miss"
)

func forwardFor(presence cache.Presence) forwardReason {
	switch presence {
	case cache.OtherVariant:
		return forwardVaryMiss
	case cache.Expired, cache.Stale:
		return forwardStale
	default:
		return forwardURIMiss
	}
}

// cacheStatus is what a response says about the cache.
type cacheStatus struct {
	// hit is set for a stored entry, and outage too if it stands in for a failed fetch.
	hit, outage bool
	forward     forwardReason
	collapsed   bool
	// waited means that the request asked the cache to fetch, and asOf is when it had its entry.
	waited bool
	asOf   time.Time
	// originStatus is the origin's, where that is not the response's.
	originStatus int
	// entry is the response, if it came through the cache.
	entry *cache.Entry
	// detail says why it is not stored.
	detail  string
	warning string
}

func (s *cacheStatus) text() string {
	text := append(make([]byte, 0, 96), "stagecache; "...)
	if s.hit && !s.outage {
		text = append(text, "hit"...)
	} else {
		text = append(append(text, "fwd="...), s.forward...)
	}
	if s.originStatus != 0 {
		text = strconv.AppendInt(append(text, "; fwd-status="...), int64(s.originStatus), 10)
	}
	if s.hit {
		text = strconv.AppendInt(append(text, "; ttl="...), secondsLeft(s.entry.Expires.Sub(s.asOf)), 10)
	}
	if s.collapsed {
		text = append(text, "; collapsed"...)
	}
	switch {
	case s.detail != "":
		text = append(append(text, "; detail="...), s.detail...)
	case s.outage:
		text = append(text, "; detail=stale-if-error"...)
	case !s.hit && !s.collapsed:
		text = append(text, "; stored"...)
	}
	return string(text)
}

// secondsLeft is negative from the moment of expiry.
func secondsLeft(left time.Duration) int64 {
	if left > 0 {
		return int64(left / time.Second)
	}
	return min(int64(math.Floor(left.Seconds())), -1)
}

// timingKind is the outcome as CloudFront's Server-Timing names it.
func (s *cacheStatus) timingKind() string {
	switch {
	case s.hit || s.collapsed:
		return "hit"
	case s.originStatus == http.StatusNotModified:
		return "refresh"
	}
	return "miss"
}

// appendCacheFields adds the headers of a cached route's response.
func (x *exchange) appendCacheFields(fields []field) []field {
	s := &x.status
	fields = append(fields, field{name: "Cache-Status", value: s.text(), joins: true})
	if s.warning != "" {
		fields = append(fields, field{name: "Warning", value: s.warning, joins: true})
	}
	verdict := "MISS"
	if s.hit || s.collapsed {
		verdict = "HIT"
		fields = append(fields, field{name: "Age", value: strconv.FormatInt(int64(max(s.asOf.Sub(s.entry.Born), 0)/time.Second), 10)})
	}
	if x.route.Behavior != nil {
		return fields
	}
	return append(fields, field{name: "X-Cache", value: verdict})
}
