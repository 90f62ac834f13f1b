//go:build amd64 || arm64

package lane

import (
	"io"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func (s *system) socket(conn net.Conn) socket {
	tcp, isTCP := conn.(*net.TCPConn)
	if !isTCP {
		return plainSocket{}
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return plainSocket{}
	}
	// Without this option no read says that it was the last, which only costs time.
	_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_INQ, 1) })
	return &tcpSocket{raw: raw, system: s, served: make(chan struct{}, 1)}
}

// tcpSocket waits with Go's poller, and reads and writes in a batch with others.
type tcpSocket struct {
	raw    syscall.RawConn
	system *system
	served chan struct{}

	// While it is in a batch, these belong to the goroutine that serves that.
	conn *Conn
	call call
	// mayWait means that the last read left nothing, not even the stream's end.
	mayWait bool
	readErr error
}

func (s *tcpSocket) answerUntilStopped(c *Conn) error {
	s.conn, s.readErr = c, nil
	stopped := false
	// Returning false waits for the socket. Go forgets that it became ready when a
	// Read begins, so the wait has to be within the Read that emptied it. Within a
	// Read, too, the descriptor cannot be closed and given to another client.
	step := func(fd uintptr) bool {
		s.call.fd, s.mayWait = int32(fd), false
		s.system.serve(s)
		stopped = c.answerUnread() || s.readErr != nil
		return stopped || !s.mayWait
	}
	for !stopped {
		if err := s.raw.Read(step); err != nil {
			// net/http takes only a failed "read" for a client's leaving.
			if failure, ok := err.(*net.OpError); ok { //nolint:errorlint // It is not wrapped.
				failure.Op = "read"
			}
			return err
		}
	}
	return s.readErr
}

func (s *tcpSocket) noteRead() {
	switch n, errno := s.call.outcome(); {
	case errno == unix.EAGAIN:
		s.mayWait = true
	case errno == unix.EINTR:
	case errno != 0:
		s.readErr = &net.OpError{Op: "read", Net: "tcp", Err: os.NewSyscallError("recvmsg", errno)}
	case n == 0:
		s.readErr = io.EOF
	default:
		s.conn.unread, s.mayWait = s.conn.buffer[:n], s.call.emptiedSocket()
	}
}
