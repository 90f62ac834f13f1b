// Package integration calls the backends of routes, and maps requests and
// responses as API Gateway does.
package integration

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"

	"stagecache/internal/apierror"
	"stagecache/internal/inbound"
	"stagecache/internal/lambda"
	"stagecache/internal/model"
)

// MaxPayload bounds a body that has to be whole in memory to be mapped.
const MaxPayload = 10 * model.MB

// Backend answers the requests of one route.
type Backend interface {
	// Call returns the backend's response as soon as its head has arrived. An
	// error is an *apierror.Error, unless ctx has ended.
	Call(ctx context.Context, r *inbound.Request) (*http.Response, error)
	// Header returns what Call would send as a header, given its canonical name.
	// A response's Vary speaks of that request, and not of the client's.
	Header(r *inbound.Request, name string) []string
}

// Mapper is a backend whose responses are not yet the client's. The cache holds
// them as they are, and they are mapped for each request.
type Mapper interface {
	// Admit refuses a request that cannot be mapped, whether or not it would hit.
	Admit(r *inbound.Request) error
	// Changes reports whether a response with this header needs Map.
	Changes(header http.Header) bool
	// Map returns the client's response, and leaves its argument as it is.
	Map(r *inbound.Request, response Message) (Message, error)
}

// Message is a whole response.
type Message struct {
	Status int
	Header http.Header
	Body   []byte
}

// withLength sets Content-Length, or drops the body if the status allows none.
func (m Message) withLength() Message {
	if m.Status == http.StatusNoContent || m.Status == http.StatusNotModified {
		m.Body = nil
		delete(m.Header, "Content-Length")
	} else {
		m.Header["Content-Length"] = []string{strconv.Itoa(len(m.Body))}
	}
	return m
}

func (m Message) response() *http.Response {
	m = m.withLength()
	return &http.Response{StatusCode: m.Status, Header: m.Header, ContentLength: int64(len(m.Body)), Body: io.NopCloser(bytes.NewReader(m.Body))}
}

// Services are what the backends of one API share.
type Services struct {
	API     *model.API
	Origins *Origins
	// InProcess leads to the API's own routes, for a distribution in front of them.
	InProcess http.RoundTripper
	Invoker   lambda.Invoker
	Logger    *slog.Logger
}

// New compiles the backend of a route, and its mapper if it has one. A backend
// that cannot work answers every request with the reason, as on AWS.
func (s *Services) New(route *model.Route) (Backend, Mapper) {
	backend, mapper, err := s.compile(route)
	if err == nil && route.Behavior == nil {
		backend, err = s.withTriggers(backend, route, describeOrigin(&route.Integration))
	}
	if err != nil {
		return broken{apierror.ErrConfiguration.Because(err)}, nil
	}
	return backend, mapper
}

func (s *Services) compile(route *model.Route) (Backend, Mapper, error) {
	integration := &route.Integration
	switch kind := integration.Type; {
	case kind == model.CloudFront:
		backend, err := s.newBehaviorBackend(route)
		return backend, nil, err
	case kind == model.ReverseProxy:
		proxy, err := newReverseProxy(integration, s.Origins)
		return proxy, nil, err
	case kind == model.HTTPProxy:
		proxy, err := newHTTPProxy(integration, s.Origins)
		return proxy, nil, err
	case kind == model.LambdaProxy:
		proxy, err := s.newLambdaProxy(integration)
		if err != nil || !proxy.binary.dependOnRequest() {
			return proxy, nil, err
		}
		return proxy, proxy, nil
	case kind.IsCustom():
		custom, err := s.newCustom(integration)
		return custom, custom, err
	}
	return broken{apierror.ErrUnsupported.Saying(integration.Reason)}, nil, nil
}

type broken struct {
	err error
}

func (b broken) Call(context.Context, *inbound.Request) (*http.Response, error) { return nil, b.err }

func (broken) Header(*inbound.Request, string) []string { return nil }

func misconfigured(format string, args ...any) error {
	return apierror.ErrConfiguration.Because(fmt.Errorf(format, args...))
}
