//go:build amd64 || arm64

package batch

import (
	"errors"
	"io"
	"net"
	"sync"
	"syscall"
)

// largestWrite keeps a batch short. A larger write has little to gain from one.
const largestWrite = 32 << 10

var calls = NewGroup(MakeAll)

type stream struct {
	conn             net.Conn
	raw              syscall.RawConn
	reading, writing direction
}

type direction struct {
	mu   sync.Mutex
	seat Seat
	call Call
	data []byte
	// step is a method of the stream, bound once to save an allocation each time.
	step func(fd uintptr) bool
}

// Stream reads and writes as conn does, deadlines included, but shares its system
// calls with other connections.
func Stream(conn net.Conn) io.ReadWriter {
	raw := Socket(conn)
	if raw == nil || idleRings() == nil {
		return conn
	}
	s := &stream{conn: conn, raw: raw}
	s.reading.seat, s.reading.step = NewSeat(), s.receive
	s.writing.seat, s.writing.step = NewSeat(), s.send
	return s
}

func (s *stream) Read(buffer []byte) (int, error) {
	if len(buffer) == 0 {
		return s.conn.Read(buffer)
	}
	r := &s.reading
	r.mu.Lock()
	defer r.mu.Unlock()
	r.data = buffer
	err := s.raw.Read(r.step)
	r.data = nil
	n, failure := r.call.Received()
	if err != nil {
		return 0, AsReadError(err)
	}
	return n, failure
}

func (s *stream) receive(fd uintptr) (done bool) {
	r := &s.reading
	for {
		if calls.Do(r.call.ToReceive(fd, r.data), r.seat); r.call.errno() != syscall.EINTR {
			return r.call.errno() != syscall.EAGAIN
		}
	}
}

// AsReadError words the error of a RawConn's Read as that of a Conn's, which is the
// only one that net/http takes for a client's leaving.
func AsReadError(err error) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		failure.Op = "read"
	}
	return err
}

func (s *stream) Write(data []byte) (int, error) {
	w := &s.writing
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.data = data; len(data) <= largestWrite {
		// Any error shows again below, in the words of net.Conn.
		_ = s.raw.Write(w.step)
	}
	rest := w.data
	if w.data = nil; len(rest) == 0 {
		return len(data), nil
	}
	n, err := s.conn.Write(rest)
	return len(data) - len(rest) + n, err
}

func (s *stream) send(fd uintptr) (done bool) {
	w := &s.writing
	calls.Do(w.call.ToSend(fd, w.data, nil), w.seat)
	w.data = w.data[w.call.Sent():]
	return true
}
