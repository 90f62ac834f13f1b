// Package inbound is a client's request as the gateway's phases see it: routed,
// rid of what concerns only its connection, and readable by model.Ref.
package inbound

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"stagecache/internal/jsonpath"
	"stagecache/internal/model"
)

// Request is read by the cache's fetches, which may outlive the handler, so it
// must not change once the cache has it.
type Request struct {
	ID   string
	Time time.Time

	Method string
	// Path is as the client encoded it, less the base path.
	Path     string
	RawQuery string
	// Header has no hop-by-hop or forwarding fields but X-Forwarded-For.
	Header http.Header
	// Host is the name that the client asked for. It is empty when the response
	// may go to clients that asked for another.
	Host     string
	Scheme   string
	Protocol string
	// PeerIP is the other end of the connection. ClientIP differs from it only
	// behind a trusted proxy.
	PeerIP   string
	ClientIP string
	// Port is the one that the client connected to.
	Port string

	API   *model.API
	Route *model.Route
	// PathValues are the route's path parameters in order, still encoded.
	PathValues []string

	Caller Caller
	// RawHead is the request's head as it was on the wire, if that is known.
	RawHead []byte

	// Stream is a body that has not been read yet, of StreamLength bytes or -1.
	// Once Buffer has run, it is nil and the body is Body.
	Stream       io.Reader
	StreamLength int64
	Body         []byte
}

// Caller is what the access checks have learnt of who is calling.
type Caller struct {
	// Authorizer is $context.authorizer: principalId and the context of a Lambda
	// authorizer as strings, or a token's "claims" as a map[string]any of strings.
	// It is shared between requests and must not be changed.
	Authorizer map[string]any
	// Identity is equal for two requests only if the authorizer was shown the same
	// credentials and said the same of both. It is empty without an authorizer.
	Identity string
	// License is the licence key, on a route that needs one. LicenseIsBearer says that it came as a bearer token.
	License         string
	LicenseIsBearer bool
	// AccessKey is set on IAM routes, where it is also the Identity.
	AccessKey string
	// APIKey and APIKeyID are set on routes that require a key.
	APIKey, APIKeyID string
}

// Buffer reads the whole body into Body.
func (r *Request) Buffer() error {
	if r.Stream == nil {
		return nil
	}
	body, err := io.ReadAll(r.Stream)
	r.Stream, r.Body = nil, body
	return err
}

// BodyReader returns the body and its length, which is -1 when unknown.
func (r *Request) BodyReader() (io.Reader, int64) {
	if r.Stream != nil {
		return r.Stream, r.StreamLength
	}
	return bytes.NewReader(r.Body), int64(len(r.Body))
}

// PathValue returns a path parameter as the client encoded it.
func (r *Request) PathValue(name string) (string, bool) {
	if r.Route == nil {
		return "", false
	}
	for i, parameter := range r.Route.PathParameters() {
		if parameter == name {
			return r.PathValues[i], true
		}
	}
	return "", false
}

// HeaderValues returns the lines of a header, Host included.
func (r *Request) HeaderValues(name string) []string {
	if name = http.CanonicalHeaderKey(name); name != "Host" && name != "X-Forwarded-Host" {
		return r.Header[name]
	}
	return present(r.Host, r.Host != "")
}

// QueryValues returns the decoded values of a query parameter.
func (r *Request) QueryValues(name string) []string {
	var values []string
	for candidate, value := range Query(r.RawQuery) {
		if candidate == name {
			values = append(values, value)
		}
	}
	return values
}

// Values returns what a mapping from ref yields: nothing if it is absent, and
// several values only for the multi-value places. The body must be buffered if
// ref reads it.
func (r *Request) Values(ref model.Ref) []string {
	switch ref.In {
	case model.InPath:
		value, found := r.PathValue(ref.Name)
		return present(unescape(url.PathUnescape, value), found)
	case model.InQuery:
		return last(r.QueryValues(ref.Name))
	case model.InMultiQuery:
		return r.QueryValues(ref.Name)
	case model.InHeader:
		return last(r.HeaderValues(ref.Name))
	case model.InMultiHeader:
		return r.HeaderValues(ref.Name)
	case model.InBody:
		return present(BodyValue(r.Body, ref.Name))
	case model.InStageVariable:
		value, found := r.API.StageVariables[ref.Name]
		return present(value, found)
	case model.InContext:
		return present(r.ContextValue(ref.Name))
	case model.InAuthorizer:
		return present(r.AuthorizerValue(ref.Name))
	case model.InLiteral:
		return []string{ref.Name}
	default:
		return nil
	}
}

// BodyValue returns a body or, given a JSON path, a part of it: a string as its
// content, and anything else as JSON.
func BodyValue(body []byte, path string) (string, bool) {
	if path == "" {
		return string(body), len(body) > 0
	}
	parsed, err := jsonpath.Parse(path)
	if err != nil {
		return "", false
	}
	selection, err := parsed.Select(body)
	if err != nil || len(selection.Values) == 0 {
		return "", false
	}
	if parsed.Definite() {
		return selection.Values[0].String(), true
	}
	texts := make([]string, len(selection.Values))
	for i, value := range selection.Values {
		texts[i] = value.Raw
	}
	return "[" + strings.Join(texts, ",") + "]", true
}

func present(value string, found bool) []string {
	if !found {
		return nil
	}
	return []string{value}
}

func last(values []string) []string { return values[max(len(values)-1, 0):] }
