package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"math"
	"net/http"
	"strconv"
	"strings"

	"stagecache/internal/byterange"
	"stagecache/internal/cache"
	"stagecache/internal/httpfield"
	"stagecache/internal/integration"
	"stagecache/internal/observe"
)

var errObjectChanged = errors.New("the object changed at the origin while it was being sent")

// slicedObject is a large response that is fetched and cached in ranges.
type slicedObject struct {
	x   *exchange
	key cache.Key
	// size and version are those of the first piece. Every other must agree.
	size    int64
	version string
	first   *cache.Entry
	// firstIndex is that piece's place.
	firstIndex int64
}

// serveSliced answers from pieces, starting with the one that the client wants first.
func (x *exchange) serveSliced(key cache.Key) error {
	if x.lane != nil {
		return errDeclined
	}
	object := &slicedObject{x: x, key: key}
	if ranges, _ := byterange.Parse(x.request.Header, math.MaxInt64); len(ranges) > 0 && ranges[0].Start < math.MaxInt64/2 && !object.isStoredWhole() {
		object.firstIndex = ranges[0].Start / x.route.Cache.Slice
	}
	result, presence, err := object.fetchPiece(x.ctx, object.firstIndex)
	if err != nil {
		return err
	}
	if x.record.Outcome == "" {
		x.status.forward, x.record.Outcome = forwardFor(presence), observe.Miss
	}
	if x.noteResult(result); result.Hit {
		x.noteHit(result.Entry)
	} else {
		defer result.Stream.Close()
	}
	switch status := result.Entry.Status; {
	case status == http.StatusRequestedRangeNotSatisfiable:
		return x.bypass(x.status.forward, "range")
	// Any other status has the whole body, as from an origin that ignores Range.
	case status != http.StatusPartialContent && result.Hit:
		return x.deliver(replyFrom(result.Entry))
	case status != http.StatusPartialContent:
		return x.deliverResult(result)
	}
	return object.deliver(result)
}

// isStoredWhole reports whether the origin has ignored Range for the first piece.
// Asking for another would only store the same response again.
func (o *slicedObject) isStoredWhole() bool {
	found := o.x.gateway.cache.Lookup(o.x.ctx, pieceKey(o.key, 0), o.x, o.x.now())
	return found.Presence == cache.Fresh && found.Entry.Status == http.StatusOK
}

func (o *slicedObject) deliver(first *cache.Result) error {
	x, header := o.x, first.Entry.Header.Unpack()
	_, o.size, _ = byterange.ParseContentRange(header)
	// With no version to go by, two objects could be mixed unnoticed.
	if o.version = versionOf(header); o.version == "" && o.size > x.route.Cache.Slice || !o.fits(first.Entry, o.firstIndex) {
		return x.bypass(x.status.forward, "cannot-slice")
	}
	var err error
	if o.first, err = wholeEntry(first); err != nil {
		return originFault(err)
	}
	delete(header, "Content-Range")
	httpfield.RemoveContentDigests(header)
	header["Content-Length"], header["Accept-Ranges"] = []string{strconv.FormatInt(o.size, 10)}, []string{"bytes"}
	ctx, cancel := context.WithCancel(x.ctx)
	defer cancel()
	open := func(part byterange.Range) io.Reader { return &pieceReader{object: o, ctx: ctx, left: part} }
	return x.deliver(reply{
		Message: integration.Message{Status: http.StatusOK, Header: header},
		stream:  open(byterange.Range{End: o.size}),
		open:    open,
	})
}

// versionOf returns what promises that two responses have the same bytes.
func versionOf(header http.Header) string {
	tag, modified := httpfield.First(header, "Etag"), httpfield.First(header, "Last-Modified")
	if modified == "" && strings.HasPrefix(tag, "W/") {
		return ""
	}
	return tag + modified
}

func (o *slicedObject) span(index int64) byterange.Range {
	slice := o.x.route.Cache.Slice
	return byterange.Range{Start: index * slice, End: min((index+1)*slice, cmp.Or(o.size, math.MaxInt64))}
}

// fits reports whether a response is this piece of this version.
func (o *slicedObject) fits(piece *cache.Entry, index int64) bool {
	header := piece.Header.Unpack()
	part, size, valid := byterange.ParseContentRange(header)
	return valid && piece.Status == http.StatusPartialContent && part == o.span(index) && size == o.size && versionOf(header) == o.version
}

func pieceKey(object cache.Key, index int64) cache.Key {
	return sha256.Sum256(binary.AppendVarint(object[:], index))
}

func (o *slicedObject) fetchPiece(ctx context.Context, index int64) (*cache.Result, cache.Presence, error) {
	x, key := o.x, pieceKey(o.key, index)
	found := x.gateway.cache.Lookup(ctx, key, x, x.now())
	if found.Presence == cache.Fresh {
		return &cache.Result{Entry: found.Entry, Hit: true}, found.Presence, nil
	}
	slice := x.route.Cache.Slice
	miss, wanted := x.miss(key, found), byterange.Range{Start: index * slice, End: (index + 1) * slice}
	miss.Fetch = func(ctx context.Context, conditions http.Header) (*http.Response, error) {
		added := http.Header{"Range": {wanted.Request()}, "Accept-Encoding": {"identity"}}
		maps.Copy(added, conditions)
		return x.fetchForAll(ctx, added)
	}
	result, err := x.await(ctx, miss)
	return result, found.Presence, err
}

// wholeEntry waits for the body of a piece whose Content-Range has been checked.
func wholeEntry(result *cache.Result) (*cache.Entry, error) {
	part, _, _ := byterange.ParseContentRange(result.Entry.Header.Unpack())
	entry, err := result.Entry, error(nil)
	if !result.Hit {
		if entry, err = result.Complete(); entry == nil && err == nil {
			var body []byte
			body, err = io.ReadAll(io.LimitReader(result.Stream, part.Length()+1))
			entry = result.Entry.Completed(body)
		}
	}
	if err == nil && int64(len(entry.Body)) != part.Length() {
		err = io.ErrUnexpectedEOF
	}
	return entry, err
}

// piece returns a piece of the version being sent.
func (o *slicedObject) piece(ctx context.Context, index int64) ([]byte, error) {
	if index == o.firstIndex {
		return o.first.Body, nil
	}
	address := o.x.route.key.Address(pieceKey(o.key, index), o.x.upstream)
	// First this piece may be the outdated one. If it is not, all the others are.
	for _, outdated := range []cache.Selector{{Addresses: []cache.Address{address}}, {URLs: cache.SetOf(address.URL)}} {
		if body, err := o.pieceIfItFits(ctx, index); body != nil || err != nil {
			return body, err
		}
		if _, err := o.x.gateway.purgeEverywhere(ctx, outdated, o.x.table); err != nil {
			return nil, err
		}
	}
	return nil, errObjectChanged
}

func (o *slicedObject) pieceIfItFits(ctx context.Context, index int64) ([]byte, error) {
	result, _, err := o.fetchPiece(ctx, index)
	if err != nil {
		return nil, err
	}
	if !result.Hit {
		defer result.Stream.Close()
	}
	if status := result.Entry.Status; status >= http.StatusInternalServerError {
		return nil, errors.New("the origin answered " + strconv.Itoa(status) + " for a piece")
	}
	if !o.fits(result.Entry, index) {
		return nil, nil
	}
	entry, err := wholeEntry(result)
	if err != nil {
		return nil, err
	}
	return entry.Body, nil
}

// pieceReader reads a range of an object, with the next piece always on its way.
type pieceReader struct {
	object *slicedObject
	ctx    context.Context
	// left is what follows unread.
	left   byterange.Range
	unread []byte
	ahead  chan fetchedPiece
}

type fetchedPiece struct {
	body []byte
	err  error
}

func (r *pieceReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		if r.left.Length() == 0 {
			return 0, io.EOF
		}
		if err := r.advance(); err != nil {
			return 0, err
		}
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *pieceReader) advance() error {
	index := r.left.Start / r.object.x.route.Cache.Slice
	if r.ahead == nil {
		r.ahead = r.begin(index)
	}
	piece := <-r.ahead
	if piece.err != nil {
		return piece.err
	}
	span := r.object.span(index)
	end := min(span.End, r.left.End)
	r.unread, r.left.Start = piece.body[r.left.Start-span.Start:end-span.Start], end
	if r.left.Length() > 0 {
		r.ahead = r.begin(index + 1)
	}
	return nil
}

func (r *pieceReader) begin(index int64) chan fetchedPiece {
	done := make(chan fetchedPiece, 1)
	go func() {
		body, err := r.object.piece(r.ctx, index)
		done <- fetchedPiece{body, err}
	}()
	return done
}
