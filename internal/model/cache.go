package model

import "time"

// CacheMode says whether a route is cached, and by which rules.
type CacheMode string

// The cache modes.
const (
	// CacheUnset means that the definition is silent, so --ttl may decide.
	CacheUnset CacheMode = ""
	CacheOff   CacheMode = "off"
	// CacheFixed keeps responses for TTL, whatever lifetime the origin gives them.
	CacheFixed CacheMode = "fixed"
	// CacheHTTP keeps responses for as long as they say, within any Bounds.
	CacheHTTP CacheMode = "http"
)

// CachePolicy is a route's cache settings, with inheritance already applied.
// On a MethodAny route it covers GET and HEAD alone.
type CachePolicy struct {
	Mode CacheMode
	TTL  time.Duration
	// Bounds belong to CacheHTTP. Without them, HTTP's own rules apply alone.
	Bounds *TTLBounds
	// These two let an expired entry answer, unless the origin gives its own times.
	StaleWhileRevalidate time.Duration
	StaleIfError         time.Duration
	// Slice, if above zero, is the size of the ranges in which objects are fetched.
	Slice int64
	// Compress lets entries be sent in the codings that clients accept.
	Compress bool
	// StatusTTL overrides TTL by status: "404", or "4xx" for a whole class.
	StatusTTL map[string]time.Duration
	// Key lists the terms that the definition asks for. When it is empty the
	// whole query counts.
	Key []Ref
	// Ignore lists what "the whole query" and "cookie.*" leave out.
	Ignore []Ref
	// ShareAcrossCallers keeps credentials out of the key.
	ShareAcrossCallers bool
	// Namespace lets routes share entries under parity. Empty means the route's own.
	Namespace    string
	Encrypted    bool
	Invalidation Invalidation

	// At is where a change to these settings belongs, and Syntax how to word it.
	At Position `json:"-"`
	// TTLAt is the line that set the lifetime, which may be a default for many
	// routes. It is zero if a flag or UpdateStage did, or nothing.
	TTLAt       Position `json:"-"`
	NamespaceAt Position `json:"-"`
	Syntax      Syntax   `json:"-"`
}

// Enabled reports whether responses may be stored.
func (p *CachePolicy) Enabled() bool { return p.Mode == CacheFixed || p.Mode == CacheHTTP }

// TTLBounds clamp the lifetime that an origin gives, and supply one if it gives none.
type TTLBounds struct {
	Min, Default, Max time.Duration
}

// Invalidation governs requests that carry "Cache-Control: max-age=0". Its zero
// value is AWS's default.
type Invalidation struct {
	// Open lets any caller replace an entry, authorized or not.
	Open         bool
	Unauthorized Strategy
}

// Strategy is what happens to an invalidation that is not authorized.
type Strategy int

// The strategies, by the names that the Serverless plugins give them.
const (
	IgnoreWithWarning Strategy = iota
	Ignore
	Fail
)

// Syntax names the notation in which a suggested fix should be written.
type Syntax string

// The notations.
const (
	NativeSyntax     Syntax = ""
	ServerlessSyntax Syntax = "serverless"
	OpenAPISyntax    Syntax = "openapi"
	// CloudFormationSyntax is that of an AWS::ApiGateway::Method, and SAMSyntax
	// that of a SAM function's Api event.
	CloudFormationSyntax Syntax = "cloudformation"
	SAMSyntax            Syntax = "sam"
)
