package gateway

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/httpfield"
	"stagecache/internal/observe/audit"
	"stagecache/internal/router"
)

const (
	tokenHeader    = "X-Stagecache-Token"
	overrideHeader = "X-Http-Method-Override"
)

// admit applies the limits, and leaves the request in the one form that the
// router, the key and the origin will all see.
func (x *exchange) admit(r *http.Request) error {
	request, limits := &x.request, &x.table.api.Limits
	target := r.RequestURI
	if !strings.HasPrefix(target, "/") {
		target = r.URL.RequestURI()
	}
	request.Path, request.RawQuery, _ = strings.Cut(target, "?")
	x.record.Path, x.record.RawQuery = request.Path, request.RawQuery
	if r.ContentLength != 0 {
		x.body = newClientBody(x.writer, r, limits)
		request.Stream, request.StreamLength = x.body, r.ContentLength
	}
	x.identifyClient(r)
	x.signature = readSignature(r)
	size, needsCleaning := surveyHeaders(r.Header)
	if x.viewerHost = request.Host; x.gateway.options.EdgeLog && x.caller == client {
		x.describeRequest(r, size)
	}
	switch {
	case int64(len(target)) > limits.URLBytes:
		return apierror.ErrURLTooLong
	case size > limits.HeaderBytes:
		return apierror.ErrHeadersTooLarge
	case r.ContentLength > limits.BodyBytes:
		return apierror.ErrBodyTooLarge
	// An origin may drop all after a #, keyed parameters included.
	case !strings.HasPrefix(target, "/") || strings.ContainsAny(target, "# ") || r.Method == http.MethodConnect:
		return apierror.ErrBadTarget
	case router.HasDotSegment(request.Path):
		return apierror.ErrBadTarget.Saying("The path must not have . or .. segments")
	case needsCleaning:
		x.upgrade = wantedUpgrade(r)
		return x.cleanHeaders()
	}
	return nil
}

// surveyHeaders measures the headers, and says whether cleanHeaders may have
// work to do. Most requests have none of the headers that it is after.
func surveyHeaders(header http.Header) (size int64, needsCleaning bool) {
	for name, values := range header {
		for _, value := range values {
			size += int64(len(name) + len(value) + len(": \r\n"))
		}
		switch name {
		case "Accept", "Accept-Encoding", "Accept-Language", "Authorization", "Cookie", "User-Agent":
		default:
			needsCleaning = true
		}
	}
	return size, needsCleaning
}

func (x *exchange) cleanHeaders() error {
	header := x.request.Header
	if x.token = httpfield.First(header, tokenHeader); x.caller == edgeFetch {
		x.token, _ = x.ctx.Value(tokenKey{}).(string)
	}
	// This comes before the key is made: "Connection: X-Tenant" must not leave a
	// header in the key that the origin never sees.
	httpfield.RemoveHopByHop(header)
	overrides := header[overrideHeader]
	for name := range header {
		// Many servers read an underscore as a hyphen.
		switch spelled := http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-")); spelled {
		// HTTP/2 leaves a Host beside the :authority, which is the one that counts.
		case tokenHeader, overrideHeader, audit.Header, "Host", "Forwarded", "X-Forwarded-Host", "X-Forwarded-Port", "X-Forwarded-Proto":
			delete(header, name)
		case "X-Forwarded-For", "Authorization", "Cookie", "X-Http-Method", "X-Method-Override", "X-Original-Url", "X-Rewrite-Url":
			if spelled != name {
				delete(header, name)
			}
		}
	}
	// Frameworks differ on which of several methods they would honour.
	if strings.Contains(strings.Join(otherOverrides(header), ","), ",") {
		return apierror.ErrBadMethod.Saying("X-HTTP-Method and X-Method-Override may name one HTTP method between them")
	}
	if len(overrides) == 0 {
		return nil
	}
	method := strings.ToUpper(overrides[0])
	if len(overrides) > 1 || x.request.Method == http.MethodHead || !slices.Contains(overridableMethods, method) {
		return apierror.ErrBadMethod
	}
	x.override = method
	return nil
}

// HEAD cannot override or be overridden, because its response is framed differently.
var overridableMethods = []string{
	http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions,
}

func (x *exchange) identifyClient(r *http.Request) {
	request := &x.request
	request.PeerIP, _, _ = net.SplitHostPort(r.RemoteAddr)
	request.ClientIP, request.Scheme = request.PeerIP, "http"
	if reached, known := r.Context().Value(listeningKey{}).(*listening); known {
		request.Scheme, request.Port = reached.scheme, reached.port
	}
	if x.caller == edgeFetch {
		// The edge has added the viewer's address, and is this process.
		request.ClientIP = cmp.Or(lastMember(r.Header["X-Forwarded-For"]), request.ClientIP)
	}
	if x.caller != client || !x.gateway.trusts(request.PeerIP) {
		return
	}
	hops := slices.Collect(httpfield.Members(r.Header["X-Forwarded-For"]))
	for _, hop := range slices.Backward(hops) {
		if request.ClientIP = hop; !x.gateway.trusts(hop) {
			break
		}
	}
	request.Scheme = cmp.Or(lastMember(r.Header["X-Forwarded-Proto"]), request.Scheme)
	request.Host = cmp.Or(lastMember(r.Header["X-Forwarded-Host"]), request.Host)
	request.Port = cmp.Or(lastMember(r.Header["X-Forwarded-Port"]), request.Port)
}

// lastMember returns what the nearest proxy wrote.
func lastMember(lines []string) (last string) {
	for member := range httpfield.Members(lines) {
		last = member
	}
	return last
}

func (g *Gateway) trusts(ip string) bool {
	if len(g.options.TrustedProxies) == 0 {
		return false
	}
	address, err := netip.ParseAddr(ip)
	return err == nil &&
		slices.ContainsFunc(g.options.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(address.Unmap()) })
}
