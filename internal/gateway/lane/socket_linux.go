//go:build amd64 || arm64

package lane

import (
	"fmt"
	"net"
	"runtime/debug"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"stagecache/internal/batch"
)

func newSocket(conn net.Conn) socket {
	raw := batch.Socket(conn)
	if raw == nil {
		return plainSocket{}
	}
	// This saves the read that net.Conn would make only to learn that it has to wait.
	_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_INQ, 1) })
	return &tcpSocket{raw: raw, seat: batch.NewSeat()}
}

// tcpSocket waits with Go's poller, and reads and writes in a batch with others.
type tcpSocket struct {
	raw  syscall.RawConn
	seat batch.Seat

	// While it is in a batch, these belong to the goroutine that serves that.
	conn *Conn
	fd   uintptr
	call batch.Call
	// mayWait means that the last read left nothing, not even the stream's end.
	mayWait bool
	readErr error
	// panicked describes a panic over its request.
	panicked string
}

func (s *tcpSocket) answerUntilStopped(c *Conn) error {
	s.conn, s.readErr = c, nil
	stopped := false
	// Returning false waits for the socket. Go forgets that it became ready when a
	// Read begins, so the wait has to be within the Read that emptied it. Within a
	// Read, too, the descriptor cannot be closed and given to another client.
	step := func(fd uintptr) bool {
		s.fd = fd
		if ready.Do(s, s.seat); s.panicked != "" {
			panic(s.panicked)
		}
		stopped = c.answerUnread() || s.readErr != nil
		return stopped || !s.mayWait
	}
	for !stopped {
		if err := s.raw.Read(step); err != nil {
			return batch.AsReadError(err)
		}
	}
	return s.readErr
}

var ready = batch.NewGroup(serveTogether)

// serveTogether reads each socket once and, where that brings a hit, writes what it
// can of the reply without waiting. A socket's own goroutine goes on from there.
func serveTogether(sockets []*tcpSocket) {
	var list [batch.MaxSize]*batch.Call
	for i, s := range sockets {
		list[i] = s.call.ToReceive(s.fd, s.conn.buffer[:])
	}
	batch.MakeAll(list[:len(sockets)])
	sends := list[:0]
	for _, s := range sockets {
		if s.takeRequest(); s.call.Sends() {
			sends = append(sends, &s.call)
		}
	}
	batch.MakeAll(sends)
	now := time.Now()
	for _, s := range sockets {
		if s.call.Sends() {
			s.noteSent(now)
		}
	}
}

func (s *tcpSocket) takeRequest() {
	defer s.keepPanic()
	n, err := s.call.Received()
	s.conn.unread, s.readErr, s.mayWait = s.conn.buffer[:n], err, s.call.EmptiedSocket()
	if n > 0 && s.conn.offerNext() {
		head, body := s.conn.nextPiece()
		s.call.ToSend(s.fd, head, body)
	}
}

func (s *tcpSocket) noteSent(now time.Time) {
	defer s.keepPanic()
	if s.conn.sent = s.call.Sent(); s.conn.isReplyWritten() {
		s.conn.endReply(now)
	}
}

// keepPanic leaves a panic to the socket's own goroutine, so that it ends no other connection.
func (s *tcpSocket) keepPanic() {
	if problem := recover(); problem != nil {
		s.panicked = fmt.Sprintf("%v\n%s", problem, debug.Stack())
	}
}
