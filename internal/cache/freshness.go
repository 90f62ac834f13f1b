package cache

import (
	"net/http"
	"slices"
	"time"

	"stagecache/internal/httpfield"
)

// A guessed lifetime is this fraction of the time since the last change, up to a day.
const (
	heuristicDivisor = 10
	maxHeuristic     = 24 * time.Hour
)

var (
	// heuristicStatuses may be stored with no stated lifetime (RFC 9110, section 15.1).
	heuristicStatuses = []int{200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501}
	// unstorableStatuses concern one request, whatever their headers say.
	unstorableStatuses = []int{412, 416, 428, 429, 431, 511}
)

// followOrigin completes a verdict by HTTP's rules (RFC 9111), within the bounds.
func (p *Policy) followOrigin(x exchange, status int, said directives, result *verdict) {
	date, err := http.ParseTime(httpfield.First(x.Header, "Date"))
	if err != nil {
		date = x.received.Truncate(time.Second)
		x.Header["Date"] = []string{date.UTC().Format(http.TimeFormat)}
	}
	stated := said.lifetime(x.Header, date)
	lifetime, storable := p.lifetime(x, status, said, stated, date)
	if !storable {
		result.reason = ReasonStatus
		return
	}
	if result.age > 0 {
		result.age += x.received.Sub(x.sent)
	}
	result.age = max(result.age, x.received.Sub(date)).Truncate(time.Second)
	// Only the origin's own lifetime counts from the response's birth.
	if result.ttl = lifetime; lifetime == stated.value || p.Bounds == nil && !stated.set {
		result.ttl -= result.age
	}
	if bounds := p.Bounds; bounds != nil {
		if bounds.cover(status) {
			result.ttl = max(result.ttl, bounds.Min)
		}
		result.whileRevalidating, result.ifError = min(result.whileRevalidating, bounds.Max), min(result.ifError, bounds.Max)
	}
	// A response that was never said to be reusable must not come back in an outage.
	if !stated.set && lifetime == 0 {
		result.whileRevalidating, result.ifError = 0, 0
	}
	result.keep = max(result.whileRevalidating, result.ifError)
	if len(validators(x.Header)) > 0 && (stated.set || !hasCookies(x.request)) {
		result.keep = max(result.keep, keepForValidation-min(result.ttl, 0))
	}
	if result.ttl+result.keep <= 0 {
		result.reason = ReasonNotFresh
	}
}

func hasCookies(request Headers) bool { return len(request.OriginHeader("Cookie")) > 0 }

func (b *Bounds) cover(status int) bool { return status/100 == 2 || b.Redirects && status/100 == 3 }

// lifetime returns how long a response is fresh, and whether its status may be stored.
func (p *Policy) lifetime(x exchange, status int, said directives, stated seconds, date time.Time) (time.Duration, bool) {
	bounds := p.Bounds
	if bounds != nil {
		stated.value = min(stated.value, bounds.Max)
	}
	if ttl, set := p.statusLifetime(status); set {
		if bounds != nil && bounds.StatusIsMinimum {
			ttl = max(ttl, stated.value)
		}
		return ttl, ttl > 0
	}
	switch {
	case bounds != nil && bounds.cover(status):
		return max(stated.or(bounds.Default), bounds.Min), true
	case bounds != nil && bounds.Statuses != nil && status >= http.StatusBadRequest:
		return stated.value, stated.value > 0 && slices.Contains(bounds.Statuses, status)
	case slices.Contains(unstorableStatuses, status), said.mustUnderstand && http.StatusText(status) == "":
		return 0, false
	case stated.set:
		return stated.value, true
	case bounds != nil || !said.public && !slices.Contains(heuristicStatuses, status):
		return 0, false
	}
	// The origin may not have thought of caches, so do not guess about a page
	// that it made for a visitor whom it knows.
	modified, err := http.ParseTime(httpfield.First(x.Header, "Last-Modified"))
	if err != nil || hasCookies(x.request) && !said.public {
		return 0, true
	}
	return min(max(date.Sub(modified), 0)/heuristicDivisor, maxHeuristic), true
}

// validators returns the conditions by which a response can be revalidated.
func validators(response http.Header) http.Header {
	conditions := http.Header{}
	if tag := response["Etag"]; tag != nil {
		conditions["If-None-Match"] = tag[:1:1]
	}
	if modified := response["Last-Modified"]; modified != nil {
		conditions["If-Modified-Since"] = modified[:1:1]
	}
	return conditions
}

// describeTheBody stay as they are when a 304 updates an entry.
var describeTheBody = []string{"Content-Length", "Content-Encoding", "Content-Range", "Content-Md5", "Etag"}

// updatedHeader returns an entry's header as a 304 changes it (RFC 9111, section 3.2).
func updatedHeader(stored httpfield.Packed, news http.Header) http.Header {
	header := stored.Unpack()
	delete(header, "Age")
	delete(header, "Date")
	for name, values := range news {
		if !slices.Contains(describeTheBody, name) {
			header[name] = values
		}
	}
	return header
}
