package integration

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"stagecache/internal/apierror"
	"stagecache/internal/cloudfront"
	"stagecache/internal/edge"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
	"stagecache/internal/router"
)

// triggered is a backend with an origin-request or origin-response function.
type triggered struct {
	Backend
	onRequest, onResponse *edge.Trigger
	// origin is the backend as the functions see it.
	origin       *edge.Origin
	services     *Services
	splitsByVary bool
}

// CompileTrigger returns nil for a trigger that has no function.
func (s *Services) CompileTrigger(phase edge.Phase, function *model.EdgeFunction) (*edge.Trigger, error) {
	if function == nil {
		return nil, nil
	}
	return edge.Compile(phase, function, edge.Options{API: s.API, Invoker: s.Invoker, Logger: s.Logger})
}

func (s *Services) withTriggers(backend Backend, route *model.Route, origin *edge.Origin) (Backend, error) {
	triggers := route.Triggers
	if triggers.OriginRequest == nil && triggers.OriginResponse == nil {
		return backend, nil
	}
	t := &triggered{Backend: backend, origin: origin, services: s, splitsByVary: s.splitsByVary(route)}
	var err error
	if t.onRequest, err = s.CompileTrigger(edge.OriginRequest, triggers.OriginRequest); err != nil {
		return nil, err
	}
	t.onResponse, err = s.CompileTrigger(edge.OriginResponse, triggers.OriginResponse)
	return t, err
}

// describeOrigin returns a server's URL as edge functions see it.
func describeOrigin(integration *model.Integration) *edge.Origin {
	origin := &edge.Origin{DomainName: "localhost", Protocol: "https", Port: 443, ReadTimeout: integration.Timeout}
	if address, err := url.Parse(integration.URI); err == nil && address.Host != "" {
		origin.DomainName, origin.Protocol, origin.Path = address.Hostname(), address.Scheme, strings.TrimSuffix(address.Path, "/")
		origin.Port, _ = strconv.Atoi(cmp.Or(address.Port(), defaultPorts[address.Scheme]))
	}
	return origin
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// EdgeCall returns a request as an edge function is given it.
func EdgeCall(r *inbound.Request, host string) edge.Call {
	header := maps.Clone(r.Header)
	header["Host"] = []string{host}
	return edge.Call{RequestID: r.ID, CloudFrontID: cloudfront.ID(r.ID), DomainName: r.DomainName(), Request: &edge.Request{
		Method: r.Method, URI: r.Path, Query: r.RawQuery, ClientIP: r.ClientIP, Header: header, Spelling: r.Spellings(), Body: r.Body,
	}}
}

// ApplyEdit makes a request what an edge function returned, except for its Host.
func ApplyEdit(r *inbound.Request, edited *edge.Request) error {
	if router.HasDotSegment(edited.URI) {
		return apierror.ErrBadTarget.Saying("The path must not have . or .. segments")
	}
	r.Path, r.RawQuery, r.Header = edited.URI, edited.Query, maps.Clone(edited.Header)
	if delete(r.Header, "Host"); r.Stream == nil {
		r.Body = edited.Body
	}
	return nil
}

// Generated returns an edge function's response, ready to send.
func Generated(response edge.Response) Message {
	header := http.Header{}
	maps.Copy(header, response.Header)
	return Message{Status: response.Status, Header: header, Body: response.Body}.withLength()
}

func (t *triggered) Call(ctx context.Context, r *inbound.Request) (*http.Response, error) {
	if t.onRequest != nil && t.onRequest.ReadsBody() {
		if err := r.Buffer(); err != nil {
			return nil, err
		}
	}
	call, backend, request := EdgeCall(r, cmp.Or(r.Host, t.origin.DomainName)), t.Backend, *r
	call.Request.Origin, call.Request.Header["X-Forwarded-For"] = t.origin, []string{r.ForwardedFor()}
	if t.onRequest != nil {
		edited, generated, err := t.onRequest.OnRequest(ctx, call)
		if err != nil {
			return nil, err
		}
		if generated != nil {
			return Generated(*generated).response(), nil
		}
		if backend, err = t.follow(&request, call.Request, edited); err != nil {
			return nil, err
		}
		call.Request = edited
	}
	response, err := backend.Call(ctx, &request)
	if err == nil && t.onResponse != nil {
		response, err = t.editResponse(ctx, call, response)
	}
	if err == nil && t.onRequest != nil && t.splitsByVary {
		guardVariants(response.Header, sending{t.Backend, r}, sending{backend, &request})
	}
	return response, err
}

// follow applies a function's edits, and returns the backend that they choose.
func (t *triggered) follow(r *inbound.Request, before, after *edge.Request) (Backend, error) {
	if err := ApplyEdit(r, after); err != nil {
		return nil, err
	}
	// The backend adds this hop's address itself.
	if earlier, found := strings.CutSuffix(r.Header.Get("X-Forwarded-For"), r.PeerIP); found {
		if r.Header.Del("X-Forwarded-For"); earlier != "" {
			r.Header.Set("X-Forwarded-For", strings.TrimSuffix(earlier, ", "))
		}
	}
	if host := after.Header.Get("Host"); host != before.Header.Get("Host") {
		r.Host = host
	}
	if after.Origin == t.origin || after.Origin == nil {
		return t.Backend, nil
	}
	return t.services.rerouted(after.Origin)
}

// rerouted returns the backend for an origin that a function has named.
func (s *Services) rerouted(origin *edge.Origin) (Backend, error) {
	protocol := cmp.Or(origin.Protocol, "https")
	host := origin.DomainName
	withPort := net.JoinHostPort(host, cmp.Or(strings.TrimPrefix(strconv.Itoa(origin.Port), "0"), defaultPorts[protocol]))
	if !strings.HasSuffix(withPort, ":"+defaultPorts[protocol]) {
		host = withPort
	}
	address := cmp.Or(s.API.OriginMap[strings.ToLower(withPort)], s.API.OriginMap[strings.ToLower(origin.DomainName)], protocol+"://"+host)
	// All share one gate, since a function can name any number of hosts.
	return s.newEdgeOrigin(model.EdgeOrigin{
		URL: address, Path: origin.Path, Headers: origin.Headers, Timeout: cmp.Or(origin.ReadTimeout, model.DefaultTimeout),
	}, "rerouted")
}

func (t *triggered) editResponse(ctx context.Context, call edge.Call, response *http.Response) (*http.Response, error) {
	if response.StatusCode == http.StatusSwitchingProtocols {
		return response, nil
	}
	edited, err := t.onResponse.OnResponse(ctx, call, edge.Response{Status: response.StatusCode, Header: response.Header})
	if err != nil || edited.HasBody {
		_ = response.Body.Close()
	}
	switch {
	case err != nil:
		return nil, err
	case edited.HasBody:
		return Generated(edited).response(), nil
	}
	// The body is the origin's, and so is its length.
	length := response.Header["Content-Length"]
	response.StatusCode, response.Header = edited.Status, maps.Clone(edited.Header)
	if delete(response.Header, "Content-Length"); length != nil {
		response.Header["Content-Length"] = length
	}
	if edited.Status == http.StatusNoContent || edited.Status == http.StatusNotModified {
		_ = response.Body.Close()
		response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(nil)), 0
		delete(response.Header, "Content-Length")
	}
	return response, nil
}
