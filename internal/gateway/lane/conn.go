// Package lane answers cache hits on a plain HTTP/1.1 connection before
// net/http sees them, which costs far less CPU than its request handling.
//
// A Conn sits between the socket and net/http. When net/http reads for a next
// request, the Conn parses that request itself and offers it to an Answerer. If
// the offer is declined, net/http is given exactly that request's bytes, so its
// buffer is empty again when it is done and the lane can go on. At any doubt
// over where a request ends, the rest of the connection is left to net/http.
package lane

import (
	"context"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"stagecache/internal/batch"
)

const bufferSize = 4096

// Answerer may answer a GET or HEAD request that has no body.
type Answerer interface {
	// Answer either fills in reply and returns true, or has no effect and returns
	// false. It must not block, since other connections may be waiting on it. It
	// may keep r until the reply's receipt.
	Answer(r *http.Request, reply *Reply) bool
}

// Timeouts are those of the server that the lane is in front of.
type Timeouts struct {
	Client, Idle time.Duration
}

// Lane is what the connections of one server share.
type Lane struct {
	answerer Answerer
	timeouts Timeouts
}

// New returns a lane that offers requests to answerer.
func New(answerer Answerer, timeouts Timeouts) *Lane {
	return &Lane{answerer: answerer, timeouts: timeouts}
}

// Wrap returns a connection for net/http. Requests are offered with the given context.
func (l *Lane) Wrap(ctx context.Context, conn net.Conn) *Conn {
	return &Conn{Conn: conn, lane: l, socket: newSocket(conn), stream: batch.Stream(conn), parser: newParser(ctx, conn.RemoteAddr().String())}
}

// Whose turn it is to read requests.
const (
	ours int32 = iota
	theirsForOneRequest
	theirsForGood
)

// Conn is a client's connection. Its server must pass on its changes of state.
type Conn struct {
	net.Conn
	lane   *Lane
	socket socket
	stream io.ReadWriter
	parser parser

	turn      atomic.Int32
	answering atomic.Bool
	// unread has come from the socket, and is a part of buffer.
	unread []byte
	buffer [bufferSize]byte
	// owed is how much of the current request net/http has yet to read.
	owed atomic.Int64

	// The deadlines that the lane has set, or zero if they are net/http's.
	readBy, writeBy time.Time
	// reply is being sent while it has a Receipt, and sent is how far that has got.
	reply    Reply
	sent     int
	writeErr error
}

// NoteState takes the part of http.Server.ConnState.
func (c *Conn) NoteState(state http.ConnState) {
	switch {
	case state == http.StateIdle && c.owed.Load() == 0:
		c.turn.CompareAndSwap(theirsForOneRequest, ours)
	case state == http.StateIdle || state == http.StateHijacked:
		c.turn.Store(theirsForGood)
	}
}

// Answering reports whether the lane is busy with a request. net/http takes
// such a connection for an idle one.
func (c *Conn) Answering() bool { return c.answering.Load() }

func (c *Conn) Read(p []byte) (int, error) {
	if c.turn.Load() == ours {
		if err := c.answerUntilDeclined(); err != nil {
			return 0, err
		}
	}
	if c.turn.Load() == theirsForGood {
		return c.passOn(p)
	}
	owed := c.owed.Load()
	if owed == 0 {
		// net/http is watching for a hang-up while its handler runs. The start of
		// a next request ends that watch, but stays with us.
		return 0, c.fill()
	}
	n, err := c.passOn(p[:min(int64(len(p)), owed)])
	c.owed.Add(-int64(n))
	return n, err
}

func (c *Conn) Write(p []byte) (int, error) { return c.stream.Write(p) }

func (c *Conn) passOn(p []byte) (int, error) {
	if len(c.unread) == 0 {
		return c.stream.Read(p)
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// fill waits until something is unread.
func (c *Conn) fill() error {
	if len(c.unread) > 0 {
		return nil
	}
	n, err := c.stream.Read(c.buffer[:])
	c.unread = c.buffer[:n]
	return err
}

func (c *Conn) answerUntilDeclined() error {
	if !c.answerUnread() {
		if err := c.socket.answerUntilStopped(c); err != nil {
			return err
		}
	}
	if c.writeErr != nil {
		// net/http must not try to answer on a connection that is in mid-response.
		_ = c.Close()
	}
	return c.writeErr
}

// answerUnread goes on from wherever the connection has got to. It reports whether
// the lane had to stop before it ran out of requests.
func (c *Conn) answerUnread() (stopped bool) {
	for {
		if c.reply.Receipt != nil {
			c.writeRest()
			c.endReply(time.Now())
		}
		if stopped = c.writeErr != nil || c.turn.Load() != ours; stopped || len(c.unread) == 0 {
			return stopped
		}
		c.offerNext()
	}
}

// offerNext gets a reply for the first unread request, or leaves that to net/http.
func (c *Conn) offerNext() (answered bool) {
	head, understood := c.parser.parse(c.unread)
	if !understood {
		c.handOver(theirsForGood, 0)
		return false
	}
	c.answering.Store(true)
	if !head.answerable || !c.lane.answerer.Answer(c.parser.request, &c.reply) {
		c.answering.Store(false)
		c.handOver(theirsForOneRequest, int64(head.size)+head.bodySize)
		return false
	}
	c.unread = c.unread[head.size:]
	return true
}

func (c *Conn) handOver(turn int32, owed int64) {
	c.owed.Store(owed)
	c.turn.Store(turn)
	if !c.readBy.IsZero() {
		_ = c.SetReadDeadline(time.Now().Add(c.lane.timeouts.Client))
		_ = c.SetWriteDeadline(time.Time{})
		c.readBy, c.writeBy = time.Time{}, time.Time{}
	}
}
