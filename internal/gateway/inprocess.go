package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"stagecache/internal/cache"
	"stagecache/internal/integration"
	"stagecache/internal/model"
)

// caller says who has made a request.
type caller int

const (
	client caller = iota
	// edgeFetch is a distribution that calls the API behind it.
	edgeFetch
	// errorPageFetch is a distribution that fetches a custom error page from itself.
	errorPageFetch
)

type callerKey struct{}

// tokenKey carries a viewer's admin token past the edge, where no origin or function can see it.
type tokenKey struct{}

// inProcess is a transport that leads back into the gateway, on a table's routes.
type inProcess struct {
	gateway *Gateway
	table   *table
	caller  caller
}

// RoundTrip serves a request as a listener would, and streams its response.
func (p *inProcess) RoundTrip(out *http.Request) (*http.Response, error) {
	ctx := context.WithValue(context.WithValue(out.Context(), callerKey{}, p), connKey{}, nil)
	in := (&http.Request{
		Method: out.Method, RequestURI: out.URL.RequestURI(), URL: out.URL, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Host: cmp.Or(out.Host, "localhost"), RemoteAddr: "127.0.0.1:0", Header: http.Header{}, Body: out.Body, ContentLength: out.ContentLength,
	}).WithContext(ctx)
	for name, values := range out.Header {
		if len(values) > 0 && name != "Host" {
			in.Header[name] = values
		}
	}
	body, sink := io.Pipe()
	writer := &pipeWriter{header: http.Header{}, sink: sink, head: make(chan *http.Response, 1)}
	go writer.serve(p.gateway, in)
	response := <-writer.head
	if response == nil {
		return nil, cmp.Or(context.Cause(ctx), io.ErrUnexpectedEOF)
	}
	response.Body = body
	return response, nil
}

// pipeWriter is the http.ResponseWriter of a request in process.
type pipeWriter struct {
	header http.Header
	sink   *io.PipeWriter
	head   chan *http.Response
}

func (w *pipeWriter) serve(handler http.Handler, r *http.Request) {
	defer close(w.head)
	defer func() {
		// This is how a handler breaks off a transfer.
		if recover() != nil {
			w.sink.CloseWithError(io.ErrUnexpectedEOF)
		}
		_ = w.sink.Close()
	}()
	handler.ServeHTTP(w, r)
}

func (w *pipeWriter) Header() http.Header         { return w.header }
func (w *pipeWriter) Write(p []byte) (int, error) { return w.sink.Write(p) }
func (w *pipeWriter) Flush()                      {}

func (w *pipeWriter) WriteHeader(status int) {
	response := &http.Response{StatusCode: status, Header: http.Header{}, ContentLength: -1}
	for name, values := range w.header {
		for _, value := range values {
			response.Header.Add(name, value)
		}
	}
	if length, err := strconv.ParseInt(response.Header.Get("Content-Length"), 10, 64); err == nil {
		response.ContentLength = length
	}
	w.head <- response
}

// withoutStage returns the path of a request from the edge as the API's routes have it.
// It may lack the stage, unless it has thereby come through another behaviour.
func (t *table) withoutStage(path string) (string, bool) {
	stage := "/" + t.api.Stage
	if rest, found := strings.CutPrefix(path, stage); found && (rest == "" || rest[0] == '/') {
		return oneLeadingSlash(rest), true
	}
	return oneLeadingSlash(path), t.behaviorFor(stage+path) == t.behaviorFor(path)
}

// apiIdentity is all that decides what the API answers, and to whom. The edge must
// not go on serving what it stored before a route was protected or a key revoked.
func (t *table) apiIdentity() any {
	functions := map[string]model.Function{}
	for name := range t.api.Functions {
		functions[name] = t.portable(name)
	}
	return []any{t.api.Routes, t.api.APIKeys, t.api.UsagePlans, t.api.GatewayResponses, functions}
}

// apiOriginPaths returns the OriginPath of each origin that is the API.
func (t *table) apiOriginPaths() (paths []string) {
	for _, r := range t.behaviors {
		for _, origin := range r.Behavior.Origins {
			if origin.IsAPI && !slices.Contains(paths, origin.Path) {
				paths = append(paths, origin.Path)
			}
		}
	}
	return paths
}

// inOtherTier returns the API's paths for a viewer's, the viewers' for the API's, and both for one with OriginPath.
func (t *table) inOtherTier(path string) (paths []string) {
	for _, originPath := range t.apiOriginPaths() {
		behind, _ := t.withoutStage(originPath + path)
		paths = append(paths, behind)
		for _, atOrigin := range []string{"/" + t.api.Stage + path, path} {
			if rest, found := strings.CutPrefix(atOrigin, originPath+"/"); found {
				behind, _ = t.withoutStage(atOrigin)
				paths = append(paths, "/"+rest, behind)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// fetchesOnlyWithin reports whether a behaviour has an origin that is wholly within a prefix of the API's paths.
func (t *table) fetchesOnlyWithin(behavior *model.Behavior, prefix string) bool {
	within, _ := t.withoutStage(prefix)
	return slices.ContainsFunc(behavior.Origins, func(origin model.EdgeOrigin) bool {
		root, _ := t.withoutStage(origin.Path + "/")
		return origin.IsAPI && strings.HasPrefix(root, within)
	})
}

// selectInEveryTier chooses the edge's entry for a request, and the API's that would fill it again.
func (x *exchange) selectInEveryTier() cache.Selector {
	scope := newPurgeScope(x.table, func(*route) bool { return true })
	scope.addURL(x.upstream.Path, x.upstream.RawQuery)
	return scope.selector
}

func (x *exchange) fetchErrorPage(path string) (integration.Message, error) {
	request := &http.Request{Method: http.MethodGet, URL: &url.URL{Opaque: oneLeadingSlash(path)}, Host: x.viewerHost}
	response, err := (&inProcess{x.gateway, x.table, errorPageFetch}).RoundTrip(request.WithContext(x.ctx))
	if err != nil {
		return integration.Message{}, err
	}
	defer response.Body.Close()
	page := reply{Message: integration.Message{Status: response.StatusCode, Header: response.Header}, stream: response.Body}
	if err = page.buffer(); err == nil && page.stream != nil {
		err = errors.New("the error page is too large")
	}
	return page.Message, err
}
