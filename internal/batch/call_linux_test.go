//go:build amd64 || arm64

package batch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/nettest"
	"golang.org/x/sys/unix"
)

func connect() (near, far *net.TCPConn, err error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	if near, err = net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr)); err == nil {
		far, err = listener.AcceptTCP()
	}
	return near, far, err
}

// pair is a connection, with the descriptor of its near end.
type pair struct {
	fd        uintptr
	near, far *net.TCPConn
	Call
}

func newPair(t *testing.T) *pair {
	t.Helper()
	near, far, err := connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	p := &pair{near: near, far: far}
	_ = Socket(near).Control(func(fd uintptr) { p.fd = fd })
	if err := unix.SetsockoptInt(int(p.fd), unix.IPPROTO_TCP, unix.TCP_INQ, 1); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *pair) await(events int16) {
	for count := 0; count <= 0; {
		count, _ = unix.Poll([]unix.PollFd{{Fd: int32(p.fd), Events: events}}, -1)
	}
}

func bothWays(t *testing.T, test func(t *testing.T, makeAll func(...*Call))) {
	t.Run("one by one", func(t *testing.T) {
		UseRings(false)
		defer UseRings(true)
		test(t, func(calls ...*Call) { MakeAll(calls) })
	})
	t.Run("through a ring", func(t *testing.T) {
		r, err := newRing()
		if err != nil {
			t.Skip("this system gives no io_uring:", err)
		}
		defer r.close()
		test(t, func(calls ...*Call) {
			if refused := r.makeAll(calls); len(refused) > 0 {
				t.Fatalf("the ring refused %d calls", len(refused))
			}
		})
	})
}

func TestEachReadOfABatchHasItsOwnEnding(t *testing.T) {
	cases := []struct {
		name, sent string
		then       func(far *net.TCPConn) error
		want       string
		emptied    bool
		err        error
	}{
		{name: "silence", emptied: true},
		{name: "a little", sent: "abc", want: "abc", emptied: true},
		{name: "more than fits", sent: "defghi", want: "defg"},
		{name: "last words", sent: "jk", then: (*net.TCPConn).CloseWrite, want: "jk"},
		{name: "the end", then: (*net.TCPConn).Close, err: io.EOF},
		{name: "a reset", then: func(far *net.TCPConn) error { return errors.Join(far.SetLinger(0), far.Close()) }, err: syscall.ECONNRESET},
	}
	bothWays(t, func(t *testing.T, makeAll func(...*Call)) {
		calls, buffers := make([]*Call, len(cases)), make([][4]byte, len(cases))
		for i, c := range cases {
			p := newPair(t)
			if _, _ = io.WriteString(p.far, c.sent); c.then != nil {
				_ = c.then(p.far)
				p.await(unix.POLLRDHUP)
			} else if c.sent != "" {
				p.await(unix.POLLIN)
			}
			calls[i] = p.ToReceive(p.fd, buffers[i][:])
		}
		makeAll(calls...)
		for i, c := range cases {
			n, err := calls[i].Received()
			if got := string(buffers[i][:n]); got != c.want || !errors.Is(err, c.err) || calls[i].EmptiedSocket() != c.emptied {
				t.Errorf("%s gave %q and %v, with the socket emptied: %v", c.name, got, err, calls[i].EmptiedSocket())
			}
		}
	})
}

func TestWritesReachTheirOwnSocketsAndNoneWaits(t *testing.T) {
	bothWays(t, func(t *testing.T, makeAll func(...*Call)) {
		deaf, heard, flood := newPair(t), 0, bytes.Repeat([]byte("0123456"), 4<<20)
		pairs := make([]*pair, MaxSize-1)
		for i := range pairs {
			pairs[i] = newPair(t)
		}
		// Batches of many sizes go round the ring several times.
		for size := range pairs {
			calls := []*Call{deaf.ToSend(deaf.fd, nil, flood[heard:])}
			for i, p := range pairs[:size+1] {
				calls = append(calls, p.ToSend(p.fd, fmt.Append(nil, size), fmt.Append(nil, " for ", i)))
			}
			makeAll(calls...)
			heard += deaf.Sent()
			for i, p := range pairs[:size+1] {
				got := make([]byte, p.Sent())
				if _, err := io.ReadFull(p.far, got); err != nil || string(got) != fmt.Sprint(size, " for ", i) {
					t.Fatalf("in round %d socket %d got %q (%v)", size, i, got, err)
				}
			}
		}
		got := make([]byte, heard)
		if _, err := io.ReadFull(deaf.far, got); err != nil || heard == 0 || heard == len(flood) || !bytes.HasPrefix(flood, got) {
			t.Errorf("a full socket took %d bytes of %d, or other bytes (%v)", heard, len(flood), err)
		}
	})
}

func TestARingThatTakesNothingLeavesItsCallsUnmade(t *testing.T) {
	r, err := newRing()
	if err != nil {
		t.Skip("this system gives no io_uring:", err)
	}
	defer r.close()
	p, working := newPair(t), r.fd
	// A socket is no ring, so entering it fails.
	r.fd = p.fd
	refused := r.makeAll([]*Call{p.ToSend(p.fd, []byte("lost"), nil)})
	r.fd = working
	r.makeAll([]*Call{new(Call).ToSend(p.fd, []byte("sent"), nil)})
	got := make([]byte, 4)
	if _, err := io.ReadFull(p.far, got); err != nil || len(refused) != 1 || string(got) != "sent" {
		t.Errorf("%d calls were refused, and then %q arrived (%v)", len(refused), got, err)
	}
}

type streamConn struct {
	net.Conn
	stream io.ReadWriter
}

func (c streamConn) Read(p []byte) (int, error)  { return c.stream.Read(p) }
func (c streamConn) Write(p []byte) (int, error) { return c.stream.Write(p) }

func TestAStreamActsAsItsConnectionDoes(t *testing.T) {
	nettest.TestConn(t, func() (net.Conn, net.Conn, func(), error) {
		near, far, err := connect()
		return streamConn{near, Stream(near)}, streamConn{far, Stream(far)}, func() { _, _ = near.Close(), far.Close() }, err
	})
}

func TestAStreamsFailedReadIsWordedAsNetHTTPExpects(t *testing.T) {
	near, far, err := connect()
	if err != nil {
		t.Fatal(err)
	}
	defer far.Close()
	defer near.Close()
	_ = near.SetReadDeadline(time.Unix(1, 0))
	_, err = Stream(near).Read(make([]byte, 1))
	if failure, ok := errors.AsType[*net.OpError](err); !ok || failure.Op != "read" || !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAQuietSocketIsWrittenTo(t *testing.T) {
	if idleRings() == nil {
		t.Skip("this system gives no io_uring")
	}
	pairs := make([]*pair, 3*MaxSize)
	for i := range pairs {
		if pairs[i] = newPair(t); i%3 == 1 {
			_, _ = io.WriteString(pairs[i].far, "stray")
			pairs[i].await(unix.POLLIN)
		} else if i%3 == 2 {
			_ = pairs[i].far.CloseWrite()
			pairs[i].await(unix.POLLRDHUP)
		}
	}
	together(len(pairs), func(i int) {
		p, want := pairs[i], ""
		if i%3 == 0 {
			want = fmt.Sprint("request ", i)
		}
		quiet, err := Stream(p.near).(QuietWriter).WriteIfQuiet(fmt.Append(nil, "request ", i))
		_ = p.near.CloseWrite()
		if got, _ := io.ReadAll(p.far); err != nil || quiet != (want != "") || string(got) != want {
			t.Errorf("socket %d was quiet: %v, and its peer got %q (%v)", i, quiet, got, err)
		}
	})
}
