package gateway_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"

	"stagecache/internal/gateway/gatewaytest"
	"stagecache/internal/observe"
)

// counting returns text in which no two places look alike.
func counting(size int, mark string) string {
	var text strings.Builder
	for i := 0; text.Len() < size; i++ {
		fmt.Fprint(&text, i, mark)
	}
	return text.String()[:size]
}

func serveText(w http.ResponseWriter, r *http.Request, tag, text string) {
	if tag != "" {
		w.Header().Set("Etag", tag)
	}
	http.ServeContent(w, r, "a.txt", time.Time{}, strings.NewReader(text))
}

func unpack(t *testing.T, response *gatewaytest.Response) string {
	t.Helper()
	var reader io.Reader = strings.NewReader(response.Body)
	var err error
	switch response.Header.Get("Content-Encoding") {
	case "gzip":
		reader, err = gzip.NewReader(reader)
	case "br":
		reader = brotli.NewReader(reader)
	case "zstd":
		reader, err = zstd.NewReader(reader, zstd.WithDecoderConcurrency(1))
	}
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestAnEntryIsCompressedOnceForEachCoding(t *testing.T) {
	text := counting(5000, " ")
	g, origin := start(t, everything(""), func(w http.ResponseWriter, r *http.Request, _ int) { serveText(w, r, `"v"`, text) })
	for accepted, want := range map[string]string{"gzip": "gzip", "gzip, zstd": "zstd", "gzip, br, zstd": "br", "br;q=0.1, *": "gzip", "br;q=0": ""} {
		tag := `W/"v"`
		if want == "" {
			tag = `"v"`
		}
		var sizes [3]int64
		for i := range sizes {
			response := g.Get("/a", "Accept-Encoding: "+accepted).WantHeader("Content-Encoding", want).WantHeader("Etag", tag).WantHeader("Vary", "Accept-Encoding")
			if sizes[i] = g.Stats().Bytes; unpack(t, response) != text || sizes[i] != sizes[0] {
				t.Errorf("%q gave another body, or grew the cache again: %v", accepted, sizes)
			}
		}
		g.Get("/a", "Accept-Encoding: "+accepted, "If-None-Match: "+tag).WantStatus(304).WantHeader("Etag", tag)
	}
	g.Get("/a", "Accept-Encoding: gzip", "Range: bytes=0-3").Want(206, "0 1 ").WantHeader("Content-Encoding", "")
	if origin.WantCalls(1); g.Stats().Bytes < 10_000 {
		t.Errorf("the cache counts %d bytes, which leaves out the compressed forms", g.Stats().Bytes)
	}
}

func TestWhatIsNotCompressed(t *testing.T) {
	for settings, header := range map[string]string{"compress: false": "X: 1", "": "Cache-Control: no-transform", "key: []": "Content-Type: image/png"} {
		g, _ := start(t, everything(settings), func(w http.ResponseWriter, r *http.Request, call int) {
			gatewaytest.Numbered(header)(w, r, call)
			fmt.Fprint(w, counting(1500, " "))
		})
		g.Get("/a")
		g.Get("/a", "Accept-Encoding: gzip").WantHeader("Content-Encoding", "").WantHeader("Vary", "")
	}
}

func TestRangesAreCutFromEntries(t *testing.T) {
	const text = "0123456789"
	g, origin := start(t, everything(""), func(w http.ResponseWriter, r *http.Request, _ int) { serveText(w, r, `"v"`, text) })
	g.Get("/a", "Range: bytes=2-3").Want(206, "23").WantHeader("Content-Range", "bytes 2-3/10").WantCache(stored)
	for asked, want := range map[string]string{"7-": "789", "-2": "89", "8-99": "89", "-99": text, "1-1, 20-": "1"} {
		g.Get("/a", "Range: bytes="+asked).Want(206, want).WantCache(hit)
	}
	for _, ignored := range []string{"bytes=3-2", "bytes=4-5,0-1", "bytes=0-5,3-6", "lines=1-2", "bytes=", "bytes=a-b"} {
		g.Get("/a", "Range: "+ignored).Want(200, text)
	}
	g.Get("/a", "Range: bytes=10-").Want(416, "").WantHeader("Content-Range", "bytes */10")
	for condition, status := range map[string]int{`"v"`: 206, `"old"`: 200, `W/"v"`: 200} {
		g.Get("/a", "Range: bytes=0-0", "If-Range: "+condition).WantStatus(status)
	}
	several := g.Get("/a", "Range: bytes=0-1,5-6").WantStatus(206)
	_, parameters, _ := mime.ParseMediaType(several.Header.Get("Content-Type"))
	parts := multipart.NewReader(strings.NewReader(several.Body), parameters["boundary"])
	for _, want := range []string{"bytes 0-1/10 01", "bytes 5-6/10 56"} {
		part, err := parts.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		if body, _ := io.ReadAll(part); part.Header.Get("Content-Range")+" "+string(body) != want {
			t.Errorf("got the part %v %q, want %s", part.Header, body, want)
		}
	}
	origin.WantCalls(1)
}

func TestARangeOfWhatIsTooLargeToStoreIsLeftToTheOrigin(t *testing.T) {
	text := counting(5000, " ")
	g, origin := start(t, "cache: {maxItemSize: 1KB}\n"+everything(""), func(w http.ResponseWriter, r *http.Request, _ int) { serveText(w, r, "", text) })
	for range 2 {
		g.Get("/a", "Range: bytes=4990-").Want(206, text[4990:]).WantCache("fwd=uri-miss; detail=range")
	}
	origin.WantCalls(3)
}

func TestALargeObjectIsCachedInSlices(t *testing.T) {
	text := counting(10_000, " ")
	var asked sync.Map
	g, origin := start(t, "cache: {maxItemSize: 1KB}\n"+everything("slice: 1KB"), func(w http.ResponseWriter, r *http.Request, _ int) {
		asked.Store(r.Header.Get("Range"), true)
		serveText(w, r, `"v"`, text)
	})
	g.Get("/a", "Range: bytes=3000-4200").Want(206, text[3000:4201]).WantHeader("Content-Range", "bytes 3000-4200/10000")
	if _, fetched := asked.Load("bytes=2048-3071"); !fetched || origin.Calls() != 3 {
		t.Errorf("three pieces were wanted, and the origin was called %d times", origin.Calls())
	}
	g.Get("/a").Want(200, text).WantHeader("Content-Length", "10000").WantHeader("Content-Range", "")
	g.Get("/a", "Range: bytes=-5").Want(206, text[9995:]).WantCache(hit)
	g.Send("HEAD", "/a", "").WantHeader("Content-Length", "10000")
	g.Get("/a", `If-None-Match: "v"`).WantStatus(304)
	origin.WantCalls(10)
	g.Get("/a", "Range: bytes=20000-").WantStatus(416)
}

func TestAStalePieceIsRecordedAsStale(t *testing.T) {
	g, _ := start(t, everything("slice: 1KB, staleIfError: 1h"), func(w http.ResponseWriter, r *http.Request, call int) {
		if call > 1 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		serveText(w, r, `"v"`, "small")
	})
	g.Get("/a")
	g.Advance(2 * time.Minute)
	if record := g.Record(g.Get("/a").Want(200, "small")); record.Outcome != observe.Stale {
		t.Errorf("the outcome is %s", record.Outcome)
	}
}

func TestNoDigestOutlivesTheBytesThatItIsOf(t *testing.T) {
	text := counting(3000, " ")
	digested := func(w http.ResponseWriter, r *http.Request, _ int) {
		w.Header().Set("Content-Digest", "of-this-message")
		w.Header().Set("Repr-Digest", "of-the-whole")
		serveText(w, r, `"v"`, text)
	}
	g, _ := start(t, everything("slice: 1KB"), digested)
	g.Get("/a").Want(200, text).WantHeader("Content-Digest", "").WantHeader("Repr-Digest", "of-the-whole")
	g, _ = start(t, everything(""), digested)
	g.Get("/a", "Accept-Encoding: gzip").WantHeader("Content-Encoding", "gzip").WantHeader("Content-Digest", "").WantHeader("Repr-Digest", "")
}

func TestARangeMayHaveHugeNumbers(t *testing.T) {
	text := counting(3000, " ")
	for _, settings := range []string{"", "slice: 1KB"} {
		g, _ := start(t, everything(settings), func(w http.ResponseWriter, r *http.Request, _ int) { serveText(w, r, `"v"`, text) })
		for _, huge := range []string{"9223372036854775807", "18446744073709551615"} {
			g.Get("/a", "Range: bytes=2990-"+huge).Want(206, text[2990:])
			g.Get("/a", "Range: bytes=-"+huge).Want(206, text)
			g.Get("/a", "Range: bytes="+huge+"-").WantStatus(416)
		}
	}
}

func TestOnePieceIsReadAhead(t *testing.T) {
	barrier := make(gatewaytest.Barrier)
	text := counting(10_000, " ")
	g, origin := start(t, everything("slice: 1KB"), func(w http.ResponseWriter, r *http.Request, call int) {
		if call == 2 {
			barrier.Wait(r)
		}
		serveText(w, r, `"v"`, text)
	})
	call := g.Begin("GET", "/a", "")
	call.Expect(text[:1024])
	origin.AwaitCalls(2)
	origin.WantCalls(2)
	barrier.Open()
	call.Finish().Want(200, text[1024:])
}

func TestPiecesOfTwoVersionsAreNeverMixed(t *testing.T) {
	var version atomic.Int32
	textOf := func(version int32) string { return counting(4000, string('a'+version)) }
	g, _ := start(t, everything("slice: 1KB"), func(w http.ResponseWriter, r *http.Request, _ int) {
		serveText(w, r, fmt.Sprintf(`"%d"`, version.Load()), textOf(version.Load()))
	})
	g.Get("/a", "Range: bytes=2048-2050")
	g.Get("/b", "Range: bytes=0-1")
	version.Store(1)
	// An outdated later piece is replaced. An outdated first one has been sent already.
	g.Get("/a").Want(200, textOf(1))
	if broken := g.Get("/b"); broken.Err == nil || !strings.HasPrefix(textOf(0), broken.Body) {
		t.Errorf("a transfer across two versions gave %d bytes and %v", len(broken.Body), broken.Err)
	}
	g.Get("/b").Want(200, textOf(1))
}

func TestAnObjectThatCameWholeAnswersEveryRange(t *testing.T) {
	text := counting(5000, " ")
	g, origin := start(t, everything("slice: 1KB"), func(w http.ResponseWriter, r *http.Request, _ int) {
		r.Header.Del("Range")
		serveText(w, r, `"v"`, text)
	})
	g.Get("/a").Want(200, text)
	g.Get("/a", "Range: bytes=3000-3009").Want(206, text[3000:3010]).WantCache(hit)
	g.Get("/a", "Range: bytes=9000-").WantStatus(416)
	origin.WantCalls(1)
}

func TestSlicingGivesWayToOriginsThatCannotTakeIt(t *testing.T) {
	text := counting(5000, " ")
	g, _ := start(t, "cache: {maxItemSize: 2KB}\n"+everything("slice: 1KB"), func(w http.ResponseWriter, r *http.Request, _ int) {
		switch r.URL.Path {
		case "/ignores-range":
			r.Header.Del("Range")
			serveText(w, r, `"v"`, text)
		case "/no-validator":
			serveText(w, r, "", text)
		default:
			serveText(w, r, `"v"`, "")
		}
	})
	for _, target := range []string{"/ignores-range", "/no-validator"} {
		g.Get(target).Want(200, text)
		g.Get(target, "Range: bytes=3000-3009").Want(206, text[3000:3010])
	}
	g.Get("/empty").Want(200, "")
}

func TestAWebSocketPassesThroughACachedRoute(t *testing.T) {
	g, _ := start(t, everything(""), func(w http.ResponseWriter, r *http.Request, _ int) {
		if r.Header.Get("Upgrade") == "" {
			return
		}
		conn, buffered, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprint(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		_, _ = io.Copy(conn, buffered)
	})
	g.Get("/a")
	g.Get("/a", "Connection: Upgrade", "Upgrade: h2c").WantCache(hit)
	call := g.Begin("GET", "/a", "", "Connection: keep-alive, Upgrade", "Upgrade: WebSocket")
	var received []byte
	for _, message := range []string{"", "ping", "pong"} {
		fmt.Fprint(call.Conn, message)
		for !strings.Contains(string(received), "\r\n\r\n") || !strings.HasSuffix(string(received), message) {
			buffer := make([]byte, 1024)
			n, err := call.Conn.Read(buffer)
			if received = append(received, buffer[:n]...); err != nil {
				t.Fatalf("got %q and then %v", received, err)
			}
		}
	}
	if !strings.HasPrefix(string(received), "HTTP/1.1 101 ") {
		t.Errorf("got %q", received)
	}
}
