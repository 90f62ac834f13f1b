package lane

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"runtime"
	"testing"
	"time"
)

// fragile panics where the request's target tells it to.
type fragile struct{ target string }

func (fragile) Answer(r *http.Request, reply *Reply) bool {
	if r.RequestURI == "/in-answer" {
		panic("as asked")
	}
	*reply = Reply{Head: append(reply.Head, "HTTP/1.1 204 No Content\r\n\r\n"...), Receipt: fragile{r.RequestURI}}
	return true
}

func (f fragile) Sent(int, error) {
	if f.target == "/in-receipt" {
		panic("as asked")
	}
}

type laneListener struct {
	net.Listener
	lane *Lane
}

func (l laneListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.lane.Wrap(context.Background(), conn), nil
}

func TestAPanicEndsOnlyTheConnectionThatCausedIt(t *testing.T) {
	// With one processor, requests that are written in a row are ready together.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{ErrorLog: log.New(io.Discard, "", 0)}
	defer server.Close()
	go func() { _ = server.Serve(laneListener{listener, New(fragile{}, Timeouts{time.Minute, time.Minute})}) }()
	conns := make([]net.Conn, 24)
	for i := range conns {
		if conns[i], err = net.Dial("tcp", listener.Addr().String()); err != nil {
			t.Fatal(err)
		}
		defer conns[i].Close()
		_ = conns[i].SetDeadline(time.Now().Add(30 * time.Second))
	}
	for _, target := range []string{"", "/in-answer", "/in-receipt", "/in-answer", "/in-receipt", ""} {
		culprit, others := conns[len(conns)-1], conns[:len(conns)-1]
		for _, conn := range others {
			fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: h\r\n\r\n")
		}
		if conns = others; target != "" {
			fmt.Fprintf(culprit, "GET %s HTTP/1.1\r\nHost: h\r\n\r\n", target)
			if _, err := io.ReadAll(culprit); err != nil {
				t.Errorf("the connection of a panic %s was not closed: %v", target, err)
			}
		}
		for i, conn := range others {
			response, err := http.ReadResponse(bufio.NewReader(conn), nil)
			if err != nil {
				t.Fatalf("after a panic %s, connection %d failed: %v", target, i, err)
			}
			_ = response.Body.Close()
		}
	}
}
