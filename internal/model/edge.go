package model

import "time"

// Distribution is a CloudFront distribution. It takes every request if one of
// its origins is the API, and otherwise those that no route of the API matches.
type Distribution struct {
	Name string
	// Behaviors are tried in order, and the last has the pattern "*". Each has
	// MethodAny, its pattern as Path, and a CloudFront integration.
	Behaviors []Route
	// DefaultRootObject stands in for "/". It has no leading slash.
	DefaultRootObject string
	// ErrorPages replace error responses, by status.
	ErrorPages map[int]ErrorPage
	// LogCookies puts cookies in the standard log.
	LogCookies bool
	At         Position
}

// TagHeader returns the one that all its behaviours have.
func (d *Distribution) TagHeader() string { return d.Behaviors[0].Behavior.TagHeader }

// ErrorPage is a custom error response.
type ErrorPage struct {
	// Path is fetched through the behaviour that it matches.
	Path   string
	Status int
}

// Behavior is what a cache behaviour says beyond its route's cache policy.
//
// That policy's Key has what is keyed: "query.*" and "cookie.*" with Ignore for
// all but some, Ignore of "query.*" for no query at all, and Accept-Encoding if a
// coding is enabled. Its StatusTTL has each ErrorCachingMinTTL that is written.
type Behavior struct {
	// Methods are allowed. GET and HEAD are cached, and OPTIONS if CachesOptions.
	Methods       []string
	CachesOptions bool
	Protocol      ViewerProtocol
	// What the origin receives is what any of these selects.
	Headers, Cookies, Query []Selection
	// Codings are those of "br" and "gzip" that Accept-Encoding is cut down to.
	Codings []string
	// ViewerHeaders are the CloudFront-* headers to add, or EveryName for all.
	ViewerHeaders []string
	// Origins has one origin, or two for failover at FailoverStatuses.
	Origins          []EdgeOrigin
	FailoverStatuses []int
	// TagHeader is a further response header with tags, separated by commas.
	TagHeader string
}

// ViewerProtocol says what happens to a request without TLS.
type ViewerProtocol string

// The viewer protocol policies.
const (
	AllowAll        ViewerProtocol = ""
	HTTPSOnly       ViewerProtocol = "https-only"
	RedirectToHTTPS ViewerProtocol = "redirect-to-https"
)

// Selection chooses names: those listed or, with Except, all others. The names of
// cookies may hold * and ?.
type Selection struct {
	Except bool
	Names  []string
}

// EdgeOrigin is an origin of a distribution.
type EdgeOrigin struct {
	// DomainName, Path and S3 are as the definition has them, for functions to see.
	DomainName string
	Path       string
	S3         bool
	// URL is the scheme and host to call, perhaps with a path that goes before
	// Path. It is empty for the API itself, and for an origin that cannot be called.
	URL string
	// IsAPI means that this definition's API answers, in process.
	IsAPI bool
	// Reason says why the origin cannot be called.
	Reason  string
	Headers map[string]string
	// Timeout bounds each wait for the origin.
	Timeout time.Duration
}

// Triggers are the functions that run around the cache. Each may be nil.
type Triggers struct {
	ViewerRequest, OriginRequest, OriginResponse, ViewerResponse *EdgeFunction
}

// EdgeFunction is a Lambda@Edge function or, if it has Code, a CloudFront Function.
type EdgeFunction struct {
	Name string
	// Function is the key in API.Functions of a Lambda@Edge function.
	Function    string
	IncludeBody bool

	Code string
	// Runtime is "cloudfront-js-1.0" or "cloudfront-js-2.0".
	Runtime string
	// Store is the content of its key-value store, or nil if it has none.
	Store map[string]string
	// At is where Code begins.
	At Position `json:"-"`
}

// ResponseHeaders change the headers that clients see, and not those stored.
type ResponseHeaders struct {
	Remove []string
	Set    []ResponseHeader
	CORS   *CORS
	// ServerTiming is the share of responses, in percent, that get that header.
	ServerTiming float64
}

// ResponseHeader is set if the origin sent none, or with Override in any case.
type ResponseHeader struct {
	Name, Value string
	Override    bool
}

// CORS is the CorsConfig of a response headers policy.
type CORS struct {
	// Origins may be "*", or have a "*" for a subdomain.
	Origins, Methods, Headers, ExposeHeaders []string
	Credentials                              bool
	// MaxAge is in seconds, or nil.
	MaxAge   *int
	Override bool
}
