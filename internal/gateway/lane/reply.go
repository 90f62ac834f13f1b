package lane

import (
	"net"
	"slices"
	"time"
)

const (
	// Moving a deadline costs time, so each is set this fraction later than it
	// has to be, and left alone while it is late enough.
	deadlineSlack = 16
	// WritePiece is how much of a response a client must accept within its timeout.
	WritePiece = 128 << 10
)

// Reply is a whole response.
type Reply struct {
	// Head comes to an Answerer empty, with room to append to.
	Head    []byte
	Body    []byte
	Receipt Receipt
}

// Receipt is told once how much of a reply's body was written. After an error the
// connection is closed.
type Receipt interface {
	Sent(bodyBytes int, err error)
}

func (c *Conn) isReplyWritten() bool { return c.sent == len(c.reply.Head)+len(c.reply.Body) }

// nextPiece returns the part of the reply that is to be written next.
func (c *Conn) nextPiece() (head, body []byte) {
	head, body = c.reply.Head, c.reply.Body
	body = body[max(c.sent-len(head), 0):]
	return head[min(c.sent, len(head)):], body[:min(len(body), WritePiece)]
}

// writeRest waits for the client as long as it has to.
func (c *Conn) writeRest() {
	for c.writeErr == nil && !c.isReplyWritten() {
		if extend(&c.writeBy, time.Now(), c.lane.timeouts.Client) {
			_ = c.SetWriteDeadline(c.writeBy)
		}
		var n int
		n, c.writeErr = c.writeBoth(c.nextPiece())
		c.sent += n
	}
}

// writeBoth joins a small body to its head, since TLS would make each a record and a packet.
func (c *Conn) writeBoth(head, body []byte) (int, error) {
	if len(head) > 0 && len(body) <= bufferSize {
		c.reply.Head = slices.Grow(c.reply.Head, len(body))
		return c.Write(append(c.reply.Head[c.sent:], body...))
	}
	n, err := (&net.Buffers{head, body}).WriteTo(c.Conn)
	return int(n), err
}

func (c *Conn) endReply(now time.Time) {
	if extend(&c.readBy, now, c.lane.timeouts.Idle) {
		_ = c.SetReadDeadline(c.readBy)
	}
	ended, sent := c.reply, c.sent
	c.reply, c.sent = Reply{Head: ended.Head[:0]}, 0
	ended.Receipt.Sent(max(sent-len(ended.Head), 0), c.writeErr)
	c.answering.Store(false)
}

// extend makes a deadline at least timeout away, and reports whether it moved.
func extend(deadline *time.Time, now time.Time, timeout time.Duration) bool {
	if deadline.Sub(now) >= timeout {
		return false
	}
	*deadline = now.Add(timeout + timeout/deadlineSlack)
	return true
}
