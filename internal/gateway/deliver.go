package gateway

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"stagecache/internal/byterange"
	"stagecache/internal/cache"
	"stagecache/internal/cloudfront"
	"stagecache/internal/coding"
	"stagecache/internal/httpfield"
	"stagecache/internal/integration"
)

// reply is a response on its way to the client.
type reply struct {
	integration.Message
	// stream is the body, if Message does not have it.
	stream io.Reader
	// entry is set while the body is that of a whole entry.
	entry *cache.Entry
	// open, if set, gives ranges of the body more cheaply than stream would.
	open func(byterange.Range) io.Reader
}

func replyFrom(entry *cache.Entry) reply {
	return reply{Message: integration.Message{Status: entry.Status, Header: entry.Header.Unpack(), Body: entry.Body}, entry: entry}
}

func (r *reply) length() (int64, bool) {
	length, err := strconv.ParseInt(httpfield.First(r.Header, "Content-Length"), 10, 64)
	return length, err == nil
}

// buffer reads the body into Message, unless it is too large for that.
func (r *reply) buffer() error {
	if r.stream == nil {
		return nil
	}
	body, err := io.ReadAll(io.LimitReader(r.stream, integration.MaxPayload+1))
	switch {
	case err != nil:
		return originFault(err)
	case int64(len(body)) > integration.MaxPayload:
		r.stream, r.open = io.MultiReader(bytes.NewReader(body), r.stream), nil
	default:
		r.Body, r.stream, r.open = body, nil, nil
	}
	return nil
}

// deliver turns a backend's response into the client's, and sends it.
func (x *exchange) deliver(r reply) error {
	for _, step := range []func(*exchange, *reply) error{
		(*exchange).restoreTraceHeaders, (*exchange).mapResponse, (*exchange).editAtEdge, (*exchange).cutOrEncode,
	} {
		if err := step(x, &r); err != nil {
			return err
		}
	}
	x.send(r)
	return nil
}

func (x *exchange) send(r reply) {
	if policy := x.route.ResponseHeaders; policy != nil {
		r.Header = x.withResponseHeaders(r)
	}
	if x.clientHas(r.Message) {
		x.writeHead(http.StatusNotModified, r.Header)
		return
	}
	x.writeHead(r.Status, r.Header)
	switch {
	case x.request.Method == http.MethodHead:
	case r.stream != nil:
		x.stream(r.stream)
	default:
		x.write(r.Body)
	}
}

func (x *exchange) withResponseHeaders(r reply) http.Header {
	header := maps.Clone(r.Header)
	cloudfront.ApplyHeaders(x.route.ResponseHeaders, &x.request, header, x.status.timingKind())
	// CloudFront would let a route's Cache-Control make these public. We do not.
	if x.route.Behavior == nil && (r.Status >= http.StatusBadRequest || httpfield.IsPersonal(r.Header)) {
		if header["Cache-Control"] = r.Header["Cache-Control"]; r.Header["Cache-Control"] == nil {
			delete(header, "Cache-Control")
		}
	}
	return header
}

func (x *exchange) isMapped(header http.Header) bool {
	return x.route.mapper != nil && x.route.mapper.Changes(header)
}

func (x *exchange) mapResponse(r *reply) error {
	if !x.isMapped(r.Header) {
		return nil
	}
	if err := r.buffer(); err != nil {
		return err
	}
	mapped, err := x.route.mapper.Map(&x.request, r.Message)
	*r = reply{Message: mapped}
	return err
}

// throughCache reports whether the origin was asked for the whole response, so
// that conditions and ranges are ours to answer.
func (x *exchange) throughCache(message integration.Message) bool {
	method := x.request.Method
	return x.status.entry != nil && message.Status == http.StatusOK && (method == http.MethodGet || method == http.MethodHead)
}

// clientHas reports whether the client's own copy is still good.
func (x *exchange) clientHas(message integration.Message) bool {
	return x.throughCache(message) && httpfield.NotModified(x.request.Header, message.Header)
}

// cutOrEncode answers a Range, or else compresses. A part is never compressed.
func (x *exchange) cutOrEncode(r *reply) error {
	chosen := x.chooseCoding(r.Message)
	if size, known := r.length(); known && x.asksForRange() && x.throughCache(r.Message) && !x.clientHas(r.Message) {
		if ranges, partial := byterange.Wanted(x.request.Header, r.Header, size); partial {
			r.cut(size, ranges)
			return nil
		}
	}
	switch {
	case chosen == coding.Identity:
	case r.entry != nil:
		if form := x.encodedForm(r.entry, chosen); form != r.entry {
			x.traceUncompressed(r.Body)
			r.Header, r.Body = chosen.Describe(r.Header, len(form.Body)), form.Body
		}
	case x.route.compression.OnTheFly:
		return x.encodeOnTheFly(r, chosen)
	}
	return nil
}

func (x *exchange) asksForRange() bool {
	return x.request.Method == http.MethodGet && x.request.Header["Range"] != nil
}

func (r *reply) cut(size int64, ranges []byterange.Range) {
	open := r.open
	if r.stream == nil {
		open = byterange.FromBytes(r.Body)
	} else if open == nil {
		open = byterange.FromStream(r.stream)
	}
	r.Status, r.Header, r.stream = byterange.Cut(r.Header, size, ranges, open)
}

// chooseCoding also notes that the response varies by what the client accepts.
func (x *exchange) chooseCoding(message integration.Message) coding.Coding {
	rules := x.route.compression
	if !rules.Cover(message.Status, message.Header) || !rules.OnTheFly && x.status.entry == nil {
		return coding.Identity
	}
	x.addsVary = !slices.ContainsFunc(message.Header["Vary"], func(line string) bool {
		return strings.Contains(strings.ToLower(line), "accept-encoding")
	})
	if x.request.Header["Accept-Encoding"] == nil {
		return coding.Identity
	}
	return rules.Choose(x.request.Header)
}

// encodedForm returns the entry compressed, or as it is if that is no smaller.
func (x *exchange) encodedForm(entry *cache.Entry, chosen coding.Coding) *cache.Entry {
	always := x.route.compression.OnTheFly
	return x.gateway.cache.MakeForm(entry, int(chosen), func() *cache.Entry {
		body := chosen.Encode(entry.Body)
		if len(body) >= len(entry.Body) && !always {
			return entry
		}
		return (&cache.Entry{Status: entry.Status, Header: cache.PackHeader(chosen.Describe(entry.Header.Unpack(), len(body)))}).Completed(body)
	})
}

func (x *exchange) encodeOnTheFly(r *reply, chosen coding.Coding) error {
	// CloudFront passes on a body of unknown length. API Gateway reads it all first.
	if _, known := r.length(); !known && x.route.Behavior != nil {
		return nil
	}
	if err := r.buffer(); err != nil || r.stream != nil || len(r.Body) == 0 {
		return err
	}
	r.Header = maps.Clone(r.Header)
	if r.Header.Set("Content-Length", strconv.Itoa(len(r.Body))); x.route.compression.Cover(r.Status, r.Header) {
		x.traceUncompressed(r.Body)
		r.Body = chosen.Encode(r.Body)
		r.Header = chosen.Describe(r.Header, len(r.Body))
	}
	return nil
}
