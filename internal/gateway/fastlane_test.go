package gateway_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"stagecache/internal/batch"
	"stagecache/internal/gateway"
	"stagecache/internal/gateway/gatewaytest"
)

const plainGet = "GET /a HTTP/1.1\r\nHost: h\r\n\r\n"

// What differs between any two responses, and the order of headers, is left out.
var incidental = regexp.MustCompile(`(?mi)^(Date|x-amzn-RequestId|x-amz-apigw-id): .*$`)

// converse sends input in two parts, and returns the sorted lines of the output.
// A last request asks to close, since a half-closed connection cancels fetches.
func converse(g *gatewaytest.Gateway, input string, split int) []string {
	call := g.Dial(input[:split])
	defer call.Conn.Close()
	_, _ = io.WriteString(call.Conn, input[split:]+"\r\n\r\nGET /a HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n")
	output, _ := io.ReadAll(call.Conn)
	lines := strings.Split(incidental.ReplaceAllString(string(output), "$1"), "\n")
	slices.Sort(lines)
	return lines
}

func FuzzTheLaneAnswersAsNetHTTPDoes(f *testing.F) {
	for _, request := range []string{
		"",
		"HEAD /a HTTP/1.1\r\nhost: h\r\nConnection: Keep-Alive\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nx-t:  1 \r\nX-T: 2\r\nCache-Control: max-age=0\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nIf-None-Match: \"v\"\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nPragma: no-cache\r\n\r\n",
		"GET /missing?q=%zz HTTP/1.1\r\nHost: h\r\n\r\n",
		"POST /a HTTP/1.1\r\nHost: h\r\nContent-Length: 28\r\n\r\n" + plainGet,
		"GET /a HTTP/1.1\r\nHost: h\r\nContent-Length: 28\r\n\r\n" + plainGet,
		"GET /a HTTP/1.1\r\nHost: h\r\nContent-Length: 0\r\nContent-Length: 28\r\n\r\n",
		"POST /a HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n1c\r\n" + plainGet + "\r\n0\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nX-T: 1\r\n folded\r\n\r\n",
		"GET /a HTTP/1.1\nHost: h\n\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nHost: i\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nX-T : 1\r\n\r\n",
		"GET /a HTTP/1.0\r\n\r\n",
		"GET /a%zz HTTP/1.1\r\nHost: h\r\n\r\n",
		"GET /a HTTP/1.1\r\nHost: h\r\nX-Long: " + strings.Repeat("x", 5000) + "\r\n\r\n",
	} {
		f.Add(plainGet+request+request+plainGet, uint(0))
		f.Add(plainGet+request+plainGet+request, uint(len(plainGet)+len(request)/2))
	}
	f.Fuzz(func(t *testing.T, input string, split uint) {
		var outputs [2][]string
		for i := range outputs {
			origin := gatewaytest.NewOrigin(t, gatewaytest.Numbered(`Etag: "v"`, "Vary: Cache-Control", "X-Cache: theirs", "Cache-Status: edge"))
			g := gatewaytest.Start(t, origin, gatewaytest.Config{
				Definition: "limits: {clientTimeout: 2s}\n" + everything("key: [header.X-T]"),
				NoFastLane: i == 0,
			})
			g.Get("/a")
			outputs[i] = converse(g, input, int(split%uint(len(input)+1)))
		}
		if !slices.Equal(outputs[0], outputs[1]) {
			t.Errorf("net/http alone gave\n%q\nand the lane\n%q", outputs[0], outputs[1])
		}
	})
}

func TestHitsAndMissesTakeTurnsOnOneConnection(t *testing.T) {
	g, _ := start(t, everything(""), gatewaytest.Numbered())
	conn := g.Dial("").Conn
	reader := bufio.NewReader(conn)
	for i := range 20 {
		fmt.Fprintf(conn, "GET /%d HTTP/1.1\r\nHost: h\r\n\r\n", i/2)
		response, err := http.ReadResponse(reader, nil)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		if want := fmt.Sprint("answer ", i/2+1); string(body) != want {
			t.Fatalf("request %d got %q, want %q", i, body, want)
		}
	}
}

func TestAConnectionThatOnlyGotHitsStillTimesOut(t *testing.T) {
	g, _ := start(t, "limits: {clientTimeout: 1s, idleTimeout: 1200ms}\n"+everything(""), gatewaytest.Numbered())
	g.Get("/a")
	if rest, err := io.ReadAll(g.Dial("").Conn); err != nil || len(rest) > 0 {
		t.Errorf("a silent connection ended with %q, %v", rest, err)
	}
	for next, want := range map[string]string{"": "answer 1", "GET /a HT": `to arrive"}`} {
		call := g.Dial(plainGet)
		call.Expect("answer 1")
		_, _ = io.WriteString(call.Conn, next)
		if rest, err := io.ReadAll(call.Conn); err != nil || !strings.HasSuffix("answer 1"+string(rest), want) {
			t.Errorf("after %q the connection ended with %q, %v", next, rest, err)
		}
	}
}

func TestAStopWaitsForAHitInMidTransfer(t *testing.T) {
	const size, target = 32 << 20, "/a?size=33554432"
	g, _ := start(t, "cache: {maxItemSize: 64MB}\n"+everything(""), sized)
	g.Get(target)
	call, idle := g.Begin("GET", target, ""), g.Dial("")
	call.Expect("\x00")
	stopped := make(chan error)
	go func() { stopped <- g.Server.Shutdown(context.Background()) }()
	gatewaytest.Await(t, "the listener to close", func() bool {
		conn, err := net.Dial("tcp", g.Address)
		return err != nil || conn.Close() != nil
	})
	if response := call.Finish().WantCache(hit); len(response.Body) != size-1 {
		t.Errorf("got %d bytes, and %v", len(response.Body), response.Err)
	}
	if err := <-stopped; err != nil || idle.Finish().Err == nil {
		t.Errorf("the stop gave %v, or left an idle connection open", err)
	}
}

func TestAClientsLastWordIsNoticedBehindItsRequest(t *testing.T) {
	g, _ := start(t, everything(""), gatewaytest.Numbered())
	g.Get("/a")
	// The end of the stream arrives with the request, before it is read, or after.
	for range 50 {
		call := g.Dial(plainGet)
		if err := call.Conn.(*net.TCPConn).CloseWrite(); err != nil {
			t.Fatal(err)
		}
		if output, err := io.ReadAll(call.Conn); err != nil || !strings.HasSuffix(string(output), "answer 1") {
			t.Fatalf("the connection ended with %q, %v", output, err)
		}
	}
}

func TestLargeHitsThatFindTheSocketFullStayWhole(t *testing.T) {
	body := func(call int) string { return strings.Repeat(fmt.Sprintf("%d 0123456789", call), 100_000) }
	g, _ := start(t, everything(""), func(w http.ResponseWriter, _ *http.Request, call int) { _, _ = io.WriteString(w, body(call)) })
	for call := 1; call <= 2; call++ {
		g.Get("/a")
		// Nothing is read until all is asked for, so most writes find the socket full.
		const requests = 40
		reader := bufio.NewReader(g.Dial(strings.Repeat(plainGet, requests)).Conn)
		for i := range requests {
			response, err := http.ReadResponse(reader, nil)
			if err != nil {
				t.Fatal(err)
			}
			got, err := io.ReadAll(response.Body)
			if _ = response.Body.Close(); err != nil || string(got) != body(call) {
				t.Fatalf("response %d had %d bytes that were not those of call %d (%v)", i, len(got), call, err)
			}
		}
		g.MustPurge(gateway.Purge{All: true})
	}
}

// Clients that hang up in mid-request free descriptors for others to be given.
func TestBusyClientsEachGetTheirOwnResponse(t *testing.T) {
	body := func(caller string) string { return strings.Repeat(caller+";", 1<<(len(caller)%4*5)) }
	origin := func(w http.ResponseWriter, r *http.Request, _ int) {
		text := body(r.Header.Get("Authorization"))
		w.Header().Set("Content-Length", fmt.Sprint(len(text)))
		_, _ = io.WriteString(w, text)
	}
	defer batch.UseRings(true)
	for _, rings := range []bool{true, false} {
		batch.UseRings(rings)
		g, _ := start(t, everything(""), origin)
		var clients sync.WaitGroup
		for client := range 48 {
			clients.Go(func() {
				caller, random := fmt.Sprint(client, strings.Repeat("x", client%4)), rand.New(rand.NewPCG(1, uint64(client)))
				for range 3 {
					conn := g.Dial("").Conn
					ask := func() {
						fmt.Fprintf(conn, "GET /%d HTTP/1.1\r\nHost: h\r\nAuthorization: %s\r\n\r\n", random.IntN(3), caller)
					}
					ask()
					for reader, left := bufio.NewReader(conn), 2+random.IntN(10); left > 0; left-- {
						response, err := http.ReadResponse(reader, nil)
						if err != nil {
							t.Errorf("caller %s: %v", caller, err)
							return
						}
						got, err := io.ReadAll(response.Body)
						if _ = response.Body.Close(); err != nil || string(got) != body(caller) {
							t.Errorf("caller %s got %d bytes that begin %.20q (%v)", caller, len(got), got, err)
						}
						ask()
					}
					_ = conn.Close()
				}
			})
		}
		clients.Wait()
	}
}
