//go:build amd64 || arm64

package batch

import (
	"errors"
	"io"
	"net"
	"sync"
	"syscall"
)

// largest keeps bulk transfers out of batches, from which they have little to gain.
const largest = 8 << 10

var (
	calls       = NewGroup(MakeAll)
	quietWrites = NewGroup(sendWhereQuiet)
)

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
	// needsQuiet is set for a write that must find nothing to read, and wasQuiet if it did.
	needsQuiet, wasQuiet bool
	// step is a method of the stream, bound once to save an allocation each time.
	step func(fd uintptr) bool
}

// Stream reads and writes as conn does, deadlines included, but shares its system
// calls with other connections. If it does, it is also a QuietWriter.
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
	if len(buffer) == 0 || len(buffer) > largest {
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
	n, _, err := s.write(data, false)
	return n, err
}

// WriteIfQuiet implements QuietWriter.
func (s *stream) WriteIfQuiet(data []byte) (quiet bool, err error) {
	_, quiet, err = s.write(data, true)
	return quiet, err
}

func (s *stream) write(data []byte, needsQuiet bool) (n int, wasQuiet bool, err error) {
	w := &s.writing
	w.mu.Lock()
	defer w.mu.Unlock()
	w.data, w.needsQuiet, w.wasQuiet = data, needsQuiet, false
	if len(data) <= largest || needsQuiet {
		// Any error shows again below, in the words of net.Conn.
		_ = s.raw.Write(w.step)
	}
	rest := w.data
	if w.data = nil; len(rest) > 0 && (!needsQuiet || w.wasQuiet) {
		n, err = s.conn.Write(rest)
	}
	return len(data) - len(rest) + n, w.wasQuiet, err
}

func (s *stream) send(fd uintptr) (done bool) {
	w := &s.writing
	if w.needsQuiet {
		w.call.toPeek(fd)
		quietWrites.Do(w, w.seat)
	} else {
		calls.Do(w.call.ToSend(fd, w.data, nil), w.seat)
	}
	if w.call.Sends() {
		w.data = w.data[w.call.Sent():]
	}
	return true
}

// sendWhereQuiet looks at the sockets only now, when nothing can delay the writes.
func sendWhereQuiet(writes []*direction) {
	var list [MaxSize]*Call
	for i, w := range writes {
		list[i] = &w.call
	}
	MakeAll(list[:len(writes)])
	sends := list[:0]
	for _, w := range writes {
		if w.wasQuiet = w.call.errno() == syscall.EAGAIN; w.wasQuiet {
			sends = append(sends, w.call.ToSend(uintptr(w.call.fd), w.data, nil))
		}
	}
	MakeAll(sends)
}
